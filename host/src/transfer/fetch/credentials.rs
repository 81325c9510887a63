//! Takes secrets out of addresses before they are stored, and puts them back before a request.

use std::sync::Mutex;

use indexmap::IndexSet;

use crate::basics::sync::locked;
use crate::basics::variables;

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
    /// `/t/TOKEN`, as conda channels have it.
    token: &'a str,
    rest: &'a str,
}

impl<'a> Parts<'a> {
    fn of(url: &'a str) -> Option<Self> {
        let (scheme, rest) = url.split_once("://")?;
        let (authority, rest) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        // The `git` of `ssh://git@host` is no secret, and nothing works without it.
        let is_secret = |at: &usize| !scheme.ends_with("ssh") || authority[..*at].contains(':');
        let (user, host) = authority.split_at(authority.rfind('@').filter(is_secret).map_or(0, |at| at + 1));
        let token_length =
            rest.strip_prefix("/t/").and_then(|after| after.find('/')).filter(|_| !host.is_empty());
        let (token, rest) = rest.split_at(token_length.map_or(0, |length| length + "/t/".len()));
        Some(Self { scheme, user, host, token, rest })
    }
}

pub fn without_credentials(url: &str) -> String {
    let Some(Parts { scheme, host, rest, .. }) = Parts::of(url) else { return url.into() };
    let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
    let is_public = |parameter: &&str| {
        let name = parameter.split('=').next().unwrap_or_default().to_ascii_lowercase();
        !name.is_empty() && !SECRET_PARAMETERS.iter().any(|secret| name.ends_with(secret))
    };
    let query = query.split('&').filter(is_public).collect::<Vec<_>>().join("&");
    format!("{scheme}://{host}{path}{}{query}", if query.is_empty() { "" } else { "?" })
}

/// The addresses with secrets that this process has seen.
#[derive(Default)]
pub struct Credentials(Mutex<IndexSet<String>>);

impl Credentials {
    pub fn learn(&self, url: &str) {
        if without_credentials(url) != url {
            // pip and conda both fill in `${NAME}`, which keeps the secret out of the package file.
            let lookup = |name: &str| std::env::var(name).ok();
            locked(&self.0).insert(if url.contains("${") {
                variables::expand(url, &lookup)
            } else {
                url.into()
            });
        }
    }

    /// `public` with the secrets of the nearest known address on the same server.
    pub fn restore(&self, public: &str) -> String {
        let known = locked(&self.0);
        if let Some(same) = known.iter().find(|url| without_credentials(url) == public) {
            return same.clone();
        }
        let Some(Parts { scheme, host, rest, .. }) = Parts::of(public) else { return public.into() };
        let shared =
            |other: &Parts| rest.split('/').zip(other.rest.split('/')).take_while(|(a, b)| a == b).count();
        let neighbours = known.iter().filter_map(|url| Parts::of(url)).filter(|other| {
            // A token belongs to one channel, and a password to the whole server.
            let fits = if other.token.is_empty() { !other.user.is_empty() } else { shared(other) > 1 };
            fits && (other.scheme, other.host) == (scheme, host)
        });
        match neighbours.max_by_key(shared) {
            Some(Parts { user, token, .. }) => format!("{scheme}://{user}{host}{token}{rest}"),
            None => public.into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_go_back_to_their_own_server_only() {
        let credentials = Credentials::default();
        for url in ["https://u:p@a.test/simple", "https://b.test/t/tk/main", "https://c.test/f?v=1&X-Token=s"]
        {
            credentials.learn(url);
        }
        for private in [
            "https://u:p@a.test/files/x.whl",
            "https://b.test/t/tk/main/noarch/x.conda",
            "https://c.test/f?v=1&X-Token=s",
        ] {
            let public = without_credentials(private);
            assert_ne!(public, private);
            assert_eq!(credentials.restore(&public), private);
        }
        for other in ["http://a.test/x", "https://a.test:8/x", "https://b.test/other/x", "ssh://git@a.test/x"]
        {
            assert_eq!(credentials.restore(&without_credentials(other)), other);
        }
    }
}
