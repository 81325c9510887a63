//! Serves pages and files on loopback, in place of every HTTP server that a plugin names.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufRead, BufReader, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

use underlay::Mirror;
use underlay_plugin_api::{Error, Result};

#[derive(Default)]
pub struct Server {
    content: Arc<Mutex<Content>>,
    /// By the start of the addresses that each stands for. An origin has its own, so that a link to `/path` works.
    listeners: Mutex<BTreeMap<String, Listener>>,
}

#[derive(Default)]
pub struct Content {
    pages: BTreeMap<String, Vec<u8>>,
    /// The address that is answered with a server error.
    pub broken: Option<String>,
    /// The addresses that were asked for, by whether they are served.
    pub found: BTreeSet<String>,
    pub missing: BTreeSet<String>,
}

struct Listener {
    address: SocketAddr,
    is_closed: Arc<AtomicBool>,
}

impl Server {
    pub fn content(&self) -> MutexGuard<'_, Content> {
        locked(&self.content)
    }

    pub fn serve(&self, url: &str, body: Vec<u8>) -> Result {
        let (scheme, rest) = url.split_once("://").unwrap_or_default();
        let Some((host, _)) = rest.split_once('/').filter(|_| ["http", "https"].contains(&scheme)) else {
            return Err(
                Error::bad_input(format!("Cannot serve `{url}`")).hint("Write it as `https://host/path`.")
            );
        };
        self.listen_for(&format!("{scheme}://{host}"))?;
        self.content().pages.insert(url.into(), body);
        Ok(())
    }

    /// They cover every address, so that one which is not served is missing, and never reaches the network.
    pub fn mirrors(&self) -> Result<Vec<Mirror>> {
        self.listen_for("http:")?;
        self.listen_for("https:")?;
        let listeners = locked(&self.listeners);
        let mirror = |(start, listener): (&String, &Listener)| {
            format!("{start}=http://{}", listener.address).parse().map_err(Error::bad_input)
        };
        listeners.iter().map(mirror).collect()
    }

    fn listen_for(&self, start: &str) -> Result {
        let mut listeners = locked(&self.listeners);
        if listeners.contains_key(start) {
            return Ok(());
        }
        let socket = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let is_closed = Arc::<AtomicBool>::default();
        listeners
            .insert(start.into(), Listener { address: socket.local_addr()?, is_closed: is_closed.clone() });
        let (start, content) = (start.to_owned(), self.content.clone());
        thread::spawn(move || {
            for stream in socket.incoming().flatten().take_while(|_| !is_closed.load(Ordering::SeqCst)) {
                let (start, content) = (start.clone(), content.clone());
                // The client reports a connection that fails.
                thread::spawn(move || answer(&stream, &start, &content));
            }
        });
        Ok(())
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.is_closed.store(true, Ordering::SeqCst);
        // Only a connection wakes its thread.
        let _ = TcpStream::connect(self.address);
    }
}

fn answer(mut stream: &TcpStream, start: &str, content: &Mutex<Content>) -> io::Result<()> {
    let mut lines = BufReader::new(stream).lines();
    let request = lines.next().transpose()?.unwrap_or_default();
    while lines.next().transpose()?.is_some_and(|header| !header.is_empty()) {}
    let Some(path) = request.split(' ').nth(1) else { return Ok(()) };

    let (status, body) = locked(content).respond(format!("{start}{path}"));
    // `Retry-After` spares the test the client's pauses.
    let headers = format!("Content-Length: {}\r\nRetry-After: 0\r\nConnection: close", body.len());
    stream.write_all(&[format!("HTTP/1.1 {status}\r\n{headers}\r\n\r\n").into_bytes(), body].concat())
}

impl Content {
    fn respond(&mut self, url: String) -> (&'static str, Vec<u8>) {
        if self.broken.as_ref() == Some(&url) {
            return ("503 Service Unavailable", Vec::new());
        }
        let Some(body) = self.pages.get(&url) else {
            self.missing.insert(url);
            return ("404 Not Found", Vec::new());
        };
        self.found.insert(url);
        ("200 OK", body.clone())
    }
}

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
