//! Which failures are worth another try, and how long to wait before it.

use std::io;
use std::time::Duration;

use reqwest::StatusCode;
use reqwest::blocking::Response;
use reqwest::header::RETRY_AFTER;
use underlay_plugin_api::ErrorKind;

use crate::{Error, Result};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

pub type Retryable<T> = Result<T, Failure>;

pub enum Failure {
    Fatal(Error),
    Transient { error: Error, pause: Option<Duration> },
}

impl Failure {
    pub fn fatal(error: impl Into<Error>) -> Self {
        Self::Fatal(error.into())
    }

    pub fn transient(error: impl Into<Error>) -> Self {
        Self::Transient { error: error.into().of_kind(ErrorKind::Network), pause: None }
    }

    pub fn of_local_file(error: io::Error) -> Self {
        let kind =
            if error.kind() == io::ErrorKind::NotFound { ErrorKind::NotFound } else { ErrorKind::Other };
        Self::Fatal(Error::from(error).of_kind(kind))
    }

    pub fn of_request(error: reqwest::Error) -> Self {
        let error = error.without_url();
        if is_about_certificate(&error) {
            let hint = "If a proxy signs the connection, name its certificate in `SSL_CERT_FILE`.";
            Self::Fatal(Error::from(error).of_kind(ErrorKind::Certificate).hint(hint))
        } else if error.is_builder() {
            Self::Fatal(Error::from(error).of_kind(ErrorKind::BadInput))
        } else if error.is_redirect() {
            Self::Fatal(Error::from(error).of_kind(ErrorKind::Network))
        } else {
            Self::transient(error)
        }
    }
}

fn is_about_certificate(error: &(dyn std::error::Error + 'static)) -> bool {
    if let Some(tls) = error.downcast_ref::<rustls::Error>() {
        return matches!(tls, rustls::Error::InvalidCertificate(_) | rustls::Error::NoCertificatesPresented);
    }
    // The `source` of an `io::Error` skips the error that it wraps.
    match error.downcast_ref::<io::Error>().and_then(io::Error::get_ref) {
        Some(wrapped) => is_about_certificate(wrapped),
        None => error.source().is_some_and(is_about_certificate),
    }
}

/// The response, unless its status says to try again.
pub fn unless_passing_fault(response: Response) -> Retryable<Response> {
    let status = response.status();
    let will_pass = status.is_server_error() && status != StatusCode::NOT_IMPLEMENTED
        || [StatusCode::REQUEST_TIMEOUT, StatusCode::TOO_MANY_REQUESTS].contains(&status);
    if !will_pass {
        return Ok(response);
    }
    let seconds = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
    let mut error = Error::new(format!("the server answered {status}")).of_kind(ErrorKind::Network);
    if status == StatusCode::TOO_MANY_REQUESTS {
        error = error
            .hint("That is the server's rate limit. Try later, log in to it, or use `--mirror FROM=TO`.");
    }
    Err(Failure::Transient { error, pause: seconds.map(Duration::from_secs) })
}

pub fn with_retries<T>(url: &str, retries: u32, mut attempt: impl FnMut() -> Retryable<T>) -> Result<T> {
    let mut retried = 0;
    loop {
        match attempt() {
            Ok(value) => return Ok(value),
            Err(Failure::Transient { error, pause }) if retried < retries => {
                let pause = pause.unwrap_or(FIRST_PAUSE * 2u32.pow(retried.min(10))).min(LONGEST_PAUSE);
                tracing::warn!("Trying {url} again in {pause:.1?}: {error}");
                std::thread::sleep(pause);
                retried += 1;
            }
            Err(Failure::Transient { error, .. }) => {
                return Err(
                    error.hint("Check the network and the proxy variables, or use `--mirror FROM=TO`.")
                );
            }
            Err(Failure::Fatal(error)) => return Err(error),
        }
    }
}
