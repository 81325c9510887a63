//! The logins of apt_auth.conf(5), and those in the addresses of sources.

use percent_encoding::percent_decode_str;
use underlay_plugin_api::{Login, View};
use url::Url;

use super::{Config, parts};

/// These files are often for root alone, and then apt does without them too.
pub fn of_files(system: View, config: &Config) -> Vec<Login> {
    let mut paths = vec![config.path("netrc", "auth.conf")];
    paths.extend(parts(system, &config.path("netrcparts", "auth.conf.d"), &["conf"]).unwrap_or_default());
    paths.iter().filter_map(|path| system.read(path).ok()?).flat_map(|text| parse(&text)).collect()
}

pub fn in_address(address: &str) -> Option<Login> {
    let url =
        Url::parse(address).ok().filter(|url| !url.username().is_empty() || url.password().is_some())?;
    let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let mut login = login_for(&url, &decoded(url.username()), &decoded(url.password().unwrap_or_default()))?;
    login.port = url.port_or_known_default();
    Some(login)
}

/// Nothing is unescaped: a `%` in a password stands for itself.
fn parse(text: &str) -> Vec<Login> {
    let mut entries: Vec<Entry> = Vec::new();
    let mut words = text.split_whitespace();
    while let Some(word) = words.next() {
        match (word, entries.last_mut()) {
            ("machine", _) => {
                entries.extend(words.next().map(|machine| Entry { machine, user: "", password: "" }))
            }
            ("login", Some(entry)) => entry.user = words.next().unwrap_or_default(),
            ("password", Some(entry)) => entry.password = words.next().unwrap_or_default(),
            _ => {}
        }
    }
    entries.iter().filter_map(Entry::login).collect()
}

struct Entry<'a> {
    machine: &'a str,
    user: &'a str,
    password: &'a str,
}

impl Entry<'_> {
    /// With no scheme it is for https only, and with no port for every port.
    fn login(&self) -> Option<Login> {
        let (scheme, rest) = self.machine.split_once("://").unwrap_or(("https", self.machine));
        let mut login =
            login_for(&Url::parse(&format!("{scheme}://{rest}")).ok()?, self.user, self.password)?;
        login.port = rest.split('/').next()?.rsplit_once(':').and_then(|(_, port)| port.parse().ok());
        Some(login)
    }
}

fn login_for(url: &Url, user: &str, password: &str) -> Option<Login> {
    let mut login = Login::new(Some(url.host_str()?), user, password);
    login.scheme = Some(url.scheme().into());
    login.path = url.path().into();
    Some(login)
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_login_file_causes_a_panic_or_a_hang() {
        let sample = "machine http://a.test:80/debian login machine\npassword p%41\nmachine [::1] login b";
        let logins = super::parse(sample);
        let read = logins.iter().map(|login| (login.port, &*login.path, &*login.user, &*login.password));
        assert_eq!(Vec::from_iter(read), [(Some(80), "/debian", "machine", "p%41"), (None, "/", "b", "")]);
        underlay_plugin_api::testing::fuzz(&[sample], |text| drop(super::parse(text)));
    }
}
