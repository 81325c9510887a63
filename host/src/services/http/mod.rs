//! The one HTTP client: time-outs, retries, redirects, proxies and checksums.

mod client;
mod retry;

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use reqwest::blocking::{Client, Response};
use sha2::{Digest, Sha256};

use self::retry::{Attempt, Failure};
use super::{files, progress};
use crate::{Context, Error, Result, limits};

pub struct Http {
    client: OnceLock<Result<Client>>,
    /// How long a connection may stay silent.
    timeout: Duration,
    retries: u32,
}

impl Http {
    pub fn from_environment() -> Result<Self> {
        let timeout = Duration::from_secs(number_from_environment("UNDERLAY_HTTP_TIMEOUT", 60)?.into());
        Ok(Self {
            client: OnceLock::new(),
            timeout,
            retries: number_from_environment("UNDERLAY_HTTP_RETRIES", 5)?,
        })
    }

    /// Streams `url` into a new file at `path`.
    pub fn download(&self, url: &str, path: &Path, sha256: Option<&str>) -> Result {
        tracing::info!("Downloading {url}");
        let mut file = fs_err::File::create(path)?.into_file();
        self.download_into(url, &mut file, sha256).map(drop)
    }

    /// Streams `url` into `file`, and returns its SHA-256, which must be `expected` if that is given.
    pub fn download_into(&self, url: &str, file: &mut File, expected: Option<&str>) -> Result<String> {
        let attempt = || {
            file.rewind().and_then(|()| file.set_len(0)).map_err(Failure::fatal)?;
            if let Some(path) = url::Url::parse(url)
                .ok()
                .filter(|url| url.scheme() == "file")
                .and_then(|url| url.to_file_path().ok())
            {
                return copy_and_hash(&mut fs_err::File::open(path).map_err(Failure::fatal)?, file);
            }
            let response = retry::successful(self.send(url, &[])?)?;
            let length = response.content_length();
            if length.is_some_and(|length| length > limits::DOWNLOAD_BYTES) {
                return Err(too_large());
            }
            copy_and_hash(&mut progress::download_bar(&file_name(url), length).wrap_read(response), file)
        };
        let actual =
            retry::with_retries(url, self.retries, attempt).context(|| format!("Cannot download {url}"))?;
        match expected {
            Some(expected) if !expected.eq_ignore_ascii_case(&actual) => {
                Err(Error::new(format!("{url} is not the expected file"))
                    .because(format!("its SHA-256 is {actual}, and should be {expected}"))
                    .hint("It was changed or damaged. Update the hash only if you trust the new file."))
            }
            _ => Ok(actual),
        }
    }

    fn send(&self, url: &str, headers: &[(String, String)]) -> Attempt<Response> {
        let client = self.client.get_or_init(|| client::build(self.timeout)).as_ref();
        let request = client.map_err(|error| Failure::fatal(error.clone()))?.get(url);
        headers
            .iter()
            .fold(request, |request, (name, value)| request.header(name, value))
            .send()
            .map_err(Failure::of_request)
    }
}

fn copy_and_hash(source: &mut dyn Read, destination: &mut File) -> Attempt<String> {
    let (mut hasher, mut buffer, mut total) = (Sha256::new(), vec![0; 128 << 10], 0);
    loop {
        let count = source.read(&mut buffer).map_err(Failure::transient)?;
        total += count as u64;
        match count {
            0 => return Ok(hex::encode(hasher.finalize())),
            _ if total > limits::DOWNLOAD_BYTES => return Err(too_large()),
            _ => hasher.update(&buffer[..count]),
        }
        destination.write_all(&buffer[..count]).map_err(Failure::fatal)?;
    }
}

fn too_large() -> Failure {
    Failure::fatal(Error::new(format!("it is larger than the limit of {} GiB", limits::DOWNLOAD_BYTES >> 30)))
}

/// The last part of the URL's path, as a name that is safe in any directory.
pub fn file_name(url: &str) -> String {
    let last = url.split(['?', '#']).next().and_then(|path| path.rsplit('/').next()).unwrap_or_default();
    if files::is_plain_name(last) && last.len() < 200 && !last.contains('@') {
        last.into()
    } else {
        "download".into()
    }
}

fn number_from_environment(name: &str, default: u32) -> Result<u32> {
    match std::env::var(name) {
        Ok(text) => {
            text.parse().map_err(|_| Error::new(format!("`{name}` must be a whole number, not `{text}`")))
        }
        Err(_) => Ok(default),
    }
}
