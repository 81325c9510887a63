//! How an ecosystem's own settings say that its servers are reached.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::{Host, Result, View};

/// What the host applies to each server that an adapter's indexes and packages come from. Since API 1.2.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Access {
    /// Certificates to trust beside the system's, as PEM.
    pub certificates: String,
    /// Files on the machine that hold more of those. They are read when a server is first reached, and one
    /// that cannot be read is passed over. Since API 1.3.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub certificate_files: Vec<PathBuf>,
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
    /// The first that fits a server counts over `proxy`. Since API 1.3.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub proxy_rules: Vec<ProxyRule>,
}

/// How some servers are reached. Since API 1.3.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProxyRule {
    /// `http` or `https`.
    pub scheme: String,
    /// The name of the server, or `None` for any that `no_proxy` does not list.
    pub host: Option<String>,
    /// The proxy, or `None` to use none.
    pub proxy: Option<String>,
}

impl ProxyRule {
    /// A rule with these parts.
    pub fn new(scheme: &str, host: Option<&str>, proxy: Option<&str>) -> Self {
        Self { scheme: scheme.into(), host: host.map(Into::into), proxy: proxy.map(Into::into) }
    }
}

/// It holds secrets, so nothing of it is shown.
impl std::fmt::Debug for Access {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Access").finish_non_exhaustive()
    }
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
    /// The only scheme that it is for. Since API 1.3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scheme: Option<String>,
    /// The only port that it is for. Since API 1.3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub port: Option<u16>,
    /// What the path must start with. Since API 1.3.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub path: String,
}

impl Login {
    /// A login with these parts.
    pub fn new(host: Option<&str>, user: &str, password: &str) -> Self {
        Self {
            host: host.map(Into::into),
            user: user.into(),
            password: password.into(),
            scheme: None,
            port: None,
            path: String::new(),
        }
    }

    /// Those of the target's `~/.netrc`, or of the file that `$NETRC` names, with the default last. An image
    /// seldom has any, so the user's own on the machine count too. Since API 1.4.
    pub fn from_netrc(host: &Host) -> Result<Vec<Self>> {
        let mut logins = Self::from_netrc_of(host, host.on_target())?;
        if host.target()?.is_separate {
            logins.extend(Self::from_netrc_of(host, host.on_machine())?);
        }
        logins.sort_by_key(|login| (login.host.is_none(), login.host.clone()));
        Ok(logins)
    }

    fn from_netrc_of(host: &Host, system: View) -> Result<Vec<Self>> {
        let mut path = PathBuf::from(system.variable("NETRC")?.unwrap_or_else(|| "~/.netrc".into()));
        if let (Ok(rest), Some(home)) = (path.strip_prefix("~"), system.home()?) {
            path = home.join(rest);
        }
        // The tools pass over a file that they cannot read.
        let Some(text) = system.read(&path).ok().flatten() else { return Ok(Vec::new()) };
        let Ok(netrc) = text.parse::<netrc::Netrc>() else {
            // The parser's error may quote a password.
            host.warn(format!("`{}` is not a valid netrc file, and is not used", path.display()));
            return Ok(Vec::new());
        };
        let mut logins = Vec::new();
        for (machine, entry) in &netrc.hosts {
            let server = Some(machine.as_str()).filter(|name| *name != "default");
            let user = if entry.login.is_empty() { &entry.account } else { &entry.login };
            logins.push(Self::new(server, user, &entry.password));
        }
        Ok(logins)
    }
}
