//! How an ecosystem's own settings say that its servers are reached.

use serde::{Deserialize, Serialize};

/// What the host applies to each server that an adapter's indexes and packages come from. Since API 1.2.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Access {
    /// Certificates to trust beside the system's, as PEM.
    pub certificates: String,
    /// A certificate and its private key to show to servers, as PEM.
    pub client_certificate: String,
    /// Each `HOST` or `HOST:PORT` whose certificate is not checked.
    pub unchecked_hosts: Vec<String>,
    /// For addresses that hold no credentials. The first that fits is used.
    pub logins: Vec<Login>,
    /// The proxy to use in place of the environment's.
    pub proxy: Option<String>,
    /// The start of an address as a lockfile has it, and the start that it stands for.
    pub aliases: Vec<(String, String)>,
}

/// A name and a password for basic authentication.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Login {
    /// The name of the server, or `None` for any.
    pub host: Option<String>,
    /// The user's name.
    pub user: String,
    /// The password.
    pub password: String,
}

impl Login {
    /// A login with these parts.
    pub fn new(host: Option<&str>, user: &str, password: &str) -> Self {
        Self { host: host.map(Into::into), user: user.into(), password: password.into() }
    }
}
