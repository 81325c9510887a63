//! The one HTTP client: time-outs, retries, redirects, proxies and checksums.

mod client;
mod retry;
mod routes;
mod trust;

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use reqwest::blocking::Response;
use reqwest::header::HeaderMap;
use reqwest::{Method, StatusCode};
use sha2::{Digest, Sha256};
use underlay_plugin_api::ErrorKind;

use self::retry::{Failure, Retryable};
use self::routes::Routes;
use crate::basics::{limits, urls, words};
use crate::os::archive::Limited;
use crate::os::progress;
use crate::{Context, Error, Result};

/// In bytes a second.
const SLOWEST_UPLOAD: u64 = 32 << 10;

pub struct Http {
    pub(crate) routes: Routes,
    /// How long a connection may stay silent.
    timeout: Duration,
    retries: u32,
    is_offline: bool,
    is_cancelled: AtomicBool,
}

/// What a server is asked.
pub struct Question<'a> {
    pub method: Method,
    pub url: &'a str,
    pub headers: &'a [(String, String)],
    pub body: Option<Body<'a>>,
    /// A longer answer is refused.
    pub most_bytes: u64,
}

#[derive(Clone, Copy)]
pub enum Body<'a> {
    Text(&'a str),
    File(&'a Path),
}

impl<'a> Question<'a> {
    pub fn get(url: &'a str, headers: &'a [(String, String)]) -> Self {
        Self { method: Method::GET, url, headers, body: None, most_bytes: limits::DOWNLOAD_BYTES }
    }
}

/// What a server said, once passing faults have been retried.
pub struct Answer {
    pub status: StatusCode,
    /// The address after redirects.
    pub url: String,
    /// That of the body, which is kept only if the status is a success.
    pub sha256: Option<String>,
    headers: HeaderMap,
    /// The start of the body, if the server has refused. It may say why.
    pub(crate) excuse: Vec<u8>,
}

impl Answer {
    fn of(response: &Response) -> Self {
        Self {
            status: response.status(),
            url: response.url().to_string(),
            sha256: None,
            headers: response.headers().clone(),
            excuse: Vec::new(),
        }
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    pub(crate) fn headers(&self, name: &str) -> impl Iterator<Item = &str> {
        self.headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok())
    }

    /// The error for a status that the caller cannot use.
    pub fn refusal(&self, url: &str) -> Error {
        let kind = match self.status.as_u16() {
            404 | 410 => ErrorKind::NotFound,
            401 | 403 | 407 => ErrorKind::Authentication,
            _ => ErrorKind::Network,
        };
        Error::new(format!("Cannot download {url}"))
            .of_kind(kind)
            .because(format!("the server answered {}", self.status))
    }
}

impl Http {
    pub fn from_environment(is_offline: bool) -> Result<Self> {
        Ok(Self {
            routes: Routes::default(),
            timeout: Duration::from_secs(number_from_environment("UNDERLAY_HTTP_TIMEOUT", 60)?.into()),
            retries: number_from_environment("UNDERLAY_HTTP_RETRIES", 5)?,
            is_offline,
            is_cancelled: AtomicBool::new(false),
        })
    }

    pub(crate) fn is_offline(&self) -> bool {
        self.is_offline
    }

    /// While this is set, every transfer fails at its next read.
    pub fn set_cancelled(&self, is_cancelled: bool) {
        self.is_cancelled.store(is_cancelled, Ordering::Relaxed);
    }

    pub fn require_network(&self, url: &str) -> Result {
        if !self.is_offline || urls::local_path(url).is_some() {
            return Ok(());
        }
        Err(Error::new(format!("{url} is not in the cache, and `--offline` forbids the network")).of_kind(ErrorKind::Network).hint(
            "Run the command once with the network and the same `--cache-dir`. For an install, run `underlay fetch`.",
        ))
    }

    /// Streams `url` into a new file at `path`.
    pub fn download(&self, url: &str, path: &Path, sha256: Option<&str>) -> Result {
        progress::chatter::log(format_args!("Downloading {url}"));
        let mut file = fs_err::File::create(path)?.into_file();
        self.download_into(url, &mut file, sha256).map(drop)
    }

    /// Streams `url` into `file`, and returns its SHA-256, which must be `expected` if that is given.
    pub fn download_into(&self, url: &str, file: &mut File, expected: Option<&str>) -> Result<String> {
        self.download_as(None, url, file, expected)
    }

    /// The same, with another `User-Agent` than ours.
    pub(crate) fn download_as(
        &self,
        user_agent: Option<&str>,
        url: &str,
        file: &mut File,
        expected: Option<&str>,
    ) -> Result<String> {
        let headers = Vec::from_iter(user_agent.map(|agent| ("user-agent".into(), agent.into())));
        self.download_with_retries(url, &headers, file, expected, self.retries)
    }

    /// The same from a server that is known to throttle. Each retry waits twice as long as the last.
    pub(crate) fn download_patiently(
        &self,
        url: &str,
        file: &mut File,
        expected: Option<&str>,
    ) -> Result<String> {
        let retries = self.retries.saturating_add(self.retries.div_ceil(2));
        self.download_with_retries(url, &[], file, expected, retries)
    }

    fn download_with_retries(
        &self,
        url: &str,
        headers: &[(String, String)],
        file: &mut File,
        expected: Option<&str>,
        retries: u32,
    ) -> Result<String> {
        let actual = match urls::local_path(url) {
            Some(path) => retry::with_retries(url, 0, || {
                self.copy_and_hash(
                    &mut fs_err::File::open(&path).map_err(Failure::of_local_file)?,
                    limits::DOWNLOAD_BYTES,
                    file,
                )
            })?,
            None => {
                let answer = self.ask_with_retries(&Question::get(url, headers), file, retries)?;
                answer.sha256.clone().ok_or_else(|| answer.refusal(url))?
            }
        };
        expect_sha256(url, actual, expected)
    }

    /// Asks for `url`, and streams the body of a success into `file`.
    pub fn get(&self, url: &str, headers: &[(String, String)], file: &mut File) -> Result<Answer> {
        self.ask(&Question::get(url, headers), file)
    }

    pub(crate) fn ask(&self, question: &Question, file: &mut File) -> Result<Answer> {
        self.ask_with_retries(question, file, self.retries)
    }

    /// Whether the server has `url`. It is asked for one byte, since not every server or signed link allows `HEAD`.
    pub(crate) fn has(&self, url: &str) -> Result<bool> {
        if let Some(path) = urls::local_path(url) {
            return Ok(path.try_exists()?);
        }
        self.require_network(url)?;
        let headers = [("range".into(), "bytes=0-0".into())];
        let attempt = || retry::unless_passing_fault(self.send(&Question::get(url, &headers))?);
        let response =
            retry::with_retries(url, self.retries, attempt).context(|| format!("Cannot ask for {url}"))?;
        match response.status().as_u16() {
            200..300 | 416 => Ok(true),
            // Object stores answer 403 for whatever they lack.
            403 | 404 | 410 => Ok(false),
            _ => Err(Answer::of(&response).refusal(url)),
        }
    }

    pub(crate) fn ask_with_retries(
        &self,
        question: &Question,
        file: &mut File,
        retries: u32,
    ) -> Result<Answer> {
        const EXCUSE_BYTES: u64 = 4096;
        let Question { url, headers, most_bytes, .. } = *question;
        self.require_network(url)?;
        let attempt = || {
            file.rewind().and_then(|()| file.set_len(0)).map_err(Failure::fatal)?;
            let response = retry::unless_passing_fault(self.send(question)?)?;
            let mut answer = Answer::of(&response);
            if answer.status.is_success() {
                let is_encoded = answer.header("content-encoding") == Some("gzip")
                    && headers.iter().any(|(name, _)| name == "accept-encoding");
                answer.sha256 = Some(self.receive(response, is_encoded, most_bytes, file)?);
            } else {
                // The status is answer enough if this fails.
                let _ = response.take(EXCUSE_BYTES).read_to_end(&mut answer.excuse);
            }
            Ok(answer)
        };
        let verb = if question.method == Method::PUT { "upload to" } else { "download" };
        retry::with_retries(url, retries, attempt).context(|| format!("Cannot {verb} {url}"))
    }

    fn send(&self, Question { method, url, headers, body, .. }: &Question) -> Retryable<Response> {
        self.unless_cancelled()?;
        let mut request = self.routes.request(method.clone(), url, self.timeout).map_err(Failure::fatal)?;
        for (name, value) in *headers {
            request = request.header(name, value);
        }
        match body {
            Some(Body::Text(text)) => request = request.body(text.to_string()),
            Some(Body::File(path)) => {
                let file = File::open(path).map_err(Failure::of_local_file)?;
                // The usual time-out would count the whole upload as silence.
                let bytes = file.metadata().map_err(Failure::of_local_file)?.len();
                let patience = self.timeout + Duration::from_secs(bytes / SLOWEST_UPLOAD);
                request = request.body(file).timeout(patience);
            }
            None => {}
        }
        request.send().map_err(Failure::of_request)
    }

    fn receive(
        &self,
        response: Response,
        is_encoded: bool,
        most_bytes: u64,
        file: &mut File,
    ) -> Retryable<String> {
        let length = response.content_length();
        if length.is_some_and(|length| length > most_bytes) {
            return Err(too_large(most_bytes));
        }
        let mut body =
            progress::download_bar(&urls::file_name(response.url().as_str()), length).wrap_read(response);
        if is_encoded {
            self.copy_and_hash(
                &mut Limited::new(flate2::read::GzDecoder::new(body), limits::UNPACKED_BYTES),
                most_bytes,
                file,
            )
        } else {
            self.copy_and_hash(&mut body, most_bytes, file)
        }
    }

    fn copy_and_hash(
        &self,
        source: &mut dyn Read,
        most_bytes: u64,
        destination: &mut File,
    ) -> Retryable<String> {
        let (mut hasher, mut buffer, mut total) = (Sha256::new(), vec![0; 128 << 10], 0);
        loop {
            self.unless_cancelled()?;
            let count = source.read(&mut buffer).map_err(|error| match error.kind() {
                io::ErrorKind::FileTooLarge => Failure::fatal(error),
                _ => Failure::transient(error),
            })?;
            total += count as u64;
            match count {
                0 => return Ok(hex::encode(hasher.finalize())),
                _ if total > most_bytes => return Err(too_large(most_bytes)),
                _ => hasher.update(&buffer[..count]),
            }
            let written = destination.write_all(&buffer[..count]);
            written.map_err(|error| Failure::fatal(Error::from(error).hint("Make room on the disk.")))?;
        }
    }

    fn unless_cancelled(&self) -> Retryable<()> {
        let is_cancelled = self.is_cancelled.load(Ordering::Relaxed);
        if is_cancelled {
            Err(Failure::fatal(Error::new("it is no longer needed").of_kind(ErrorKind::Interrupted)))
        } else {
            Ok(())
        }
    }
}

pub fn expect_sha256(url: &str, actual: String, expected: Option<&str>) -> Result<String> {
    match expected {
        Some(expected) if !expected.eq_ignore_ascii_case(&actual) => {
            Err(Error::new(format!("{url} is not the expected file"))
                .because(format!("its SHA-256 is {actual}, and should be {expected}"))
                .hint("It was changed or damaged. Update the hash only if you trust the new file."))
        }
        _ => Ok(actual),
    }
}

fn too_large(most_bytes: u64) -> Failure {
    Failure::fatal(Error::new(format!("it is larger than the limit of {}", words::size(most_bytes))))
}

fn number_from_environment(name: &str, default: u32) -> Result<u32> {
    match std::env::var(name) {
        Ok(text) => text
            .parse()
            .map_err(|_| Error::bad_input(format!("`{name}` must be a whole number, not `{text}`"))),
        Err(_) => Ok(default),
    }
}
