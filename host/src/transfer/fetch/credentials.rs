//! Takes secrets out of addresses before they are stored, and puts them back before a request.

use std::collections::HashSet;
use std::sync::Mutex;

use indexmap::IndexSet;

use crate::basics::sync::locked;
use crate::basics::{redact, urls, variables};

/// The end of the name of a query parameter that holds a secret.
const SECRET_PARAMETERS: &[&str] =
    &["token", "key", "secret", "sig", "signature", "password", "credential", "auth"];

/// An address, cut where it can hold a secret.
#[derive(Clone, Copy)]
struct Parts<'a> {
    scheme: &'a str,
    /// `USER:PASSWORD@`
    user: &'a str,
    host: &'a str,
    /// `/FOLDER/TOKEN`, if the path starts with one that is known.
    token: &'a str,
    rest: &'a str,
}

impl<'a> Parts<'a> {
    /// Cuts an address as if it had no token.
    fn of(url: &'a str) -> Option<Self> {
        let (scheme, rest) = url.split_once("://")?;
        let (authority, rest) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        // The `git` of `ssh://git@host` is no secret, and nothing works without it.
        let is_secret = |at: &usize| !scheme.ends_with("ssh") || authority[..*at].contains(':');
        let (user, host) = authority.split_at(authority.rfind('@').filter(is_secret).map_or(0, |at| at + 1));
        Some(Self { scheme, user, host, token: "", rest })
    }
}

/// The start of a path that may be a token.
#[derive(PartialEq, Eq, Hash)]
pub struct PathStart {
    pub server: String,
    /// `/FOLDER/NAME`
    pub start: String,
}

impl PathStart {
    pub fn of(url: &str) -> Option<Self> {
        let Parts { host, rest, .. } = Parts::of(url)?;
        Some(Self { server: host.into(), start: urls::first_two_folders(rest)?.into() })
    }
}

/// The secrets that this process has seen.
#[derive(Default)]
pub struct Credentials {
    private_urls: Mutex<IndexSet<String>>,
    tokens: Mutex<HashSet<PathStart>>,
}

impl Credentials {
    /// Notes the token in an address, if it has one in one of the `SERVER/FOLDER`s.
    pub fn learn_token(&self, url: &str, token_folders: &[String]) {
        for url in [url, &with_variables_filled_in(url)] {
            if let Some(path) =
                PathStart::of(url).filter(|path| urls::is_token(&path.server, &path.start, token_folders))
            {
                redact::note_verdict(&path.server, &path.start, true);
                locked(&self.tokens).insert(path);
            }
        }
    }

    pub fn learn(&self, url: &str) {
        if self.remove_from(url) != url {
            locked(&self.private_urls).insert(with_variables_filled_in(url));
        }
    }

    fn parts<'a>(&self, url: &'a str) -> Option<Parts<'a>> {
        let mut parts = Parts::of(url)?;
        if let Some(path) = PathStart::of(url).filter(|path| locked(&self.tokens).contains(path)) {
            (parts.token, parts.rest) = parts.rest.split_at(path.start.len());
        }
        Some(parts)
    }

    /// The address without its secrets.
    pub fn remove_from(&self, url: &str) -> String {
        let Some(Parts { scheme, host, rest, .. }) = self.parts(url) else { return url.into() };
        let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
        let is_public = |parameter: &&str| {
            let name = parameter.split('=').next().unwrap_or_default().to_ascii_lowercase();
            !name.is_empty() && !SECRET_PARAMETERS.iter().any(|secret| name.ends_with(secret))
        };
        let query = query.split('&').filter(is_public).collect::<Vec<_>>().join("&");
        format!("{scheme}://{host}{path}{}{query}", if query.is_empty() { "" } else { "?" })
    }

    /// `public` with the secrets of the nearest known address on the same server.
    pub fn restore(&self, public: &str) -> String {
        let known = locked(&self.private_urls);
        if let Some(same) = known.iter().find(|url| self.remove_from(url) == public) {
            return same.clone();
        }
        let Some(Parts { scheme, host, rest, .. }) = Parts::of(public) else { return public.into() };
        let shared_folders =
            |other: &Parts| rest.split('/').zip(other.rest.split('/')).take_while(|(a, b)| a == b).count();
        let neighbours = known.iter().filter_map(|url| self.parts(url)).filter(|other| {
            // A token belongs to the folder that follows it, and a password to the whole server.
            let fits =
                if other.token.is_empty() { !other.user.is_empty() } else { shared_folders(other) > 1 };
            fits && other.scheme == scheme && other.host == host
        });
        match neighbours.max_by_key(shared_folders) {
            Some(Parts { user, token, .. }) => format!("{scheme}://{user}{host}{token}{rest}"),
            None => public.into(),
        }
    }
}

/// Package managers fill in a `${NAME}` from the user's environment, which keeps a secret out of the package file.
fn with_variables_filled_in(url: &str) -> String {
    if url.contains("${") { variables::expand(url, &|name| std::env::var(name).ok()) } else { url.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_go_back_to_their_own_server_only() {
        let credentials = Credentials::default();
        for url in ["https://u:p@a.test/simple", "https://b.test/t/tk/main", "https://c.test/f?v=1&X-Token=s"]
        {
            credentials.learn_token(url, &["*/t".into()]);
            credentials.learn(url);
        }
        for private in [
            "https://u:p@a.test/files/x.zip",
            "https://b.test/t/tk/main/noarch/x.zip",
            "https://c.test/f?v=1&X-Token=s",
        ] {
            let public = credentials.remove_from(private);
            assert_ne!(public, private);
            assert_eq!(credentials.restore(&public), private);
        }
        for other in [
            "http://a.test/x",
            "https://a.test:8/x",
            "https://b.test/other/x",
            "ssh://git@a.test/x",
            "https://b.test/t/plain/x",
        ] {
            assert_eq!(credentials.remove_from(other), other);
            assert_eq!(credentials.restore(other), other);
        }
    }
}
