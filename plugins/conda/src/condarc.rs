//! The settings that conda and micromamba take from `.condarc` files and the environment.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use underlay_plugin_api::automatic::conda_root;
use underlay_plugin_api::{Access, Context, Error, Host, Login, ProxyRule, Result, Value};

/// The names of the files, and of a folder of more, in each directory that is searched.
const FILES: [&str; 4] = [".condarc", "condarc", "condarc.d", ".mambarc"];

/// The keys that bear on a lock. A key with no value counts as absent.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Condarc {
    #[serde(alias = "channel")]
    pub channels: Option<Vec<String>>,
    pub channel_alias: Option<String>,
    pub default_channels: Option<Vec<String>>,
    pub custom_channels: Option<BTreeMap<String, String>>,
    pub custom_multichannels: Option<BTreeMap<String, Vec<String>>>,
    pub pinned_packages: Option<Vec<String>>,
    #[serde(alias = "verify_ssl")]
    ssl_verify: Option<Value>,
    #[serde(alias = "client_cert")]
    client_ssl_cert: Option<PathBuf>,
    #[serde(alias = "client_cert_key")]
    client_ssl_cert_key: Option<PathBuf>,
    proxy_servers: Option<BTreeMap<String, Option<String>>>,
}

impl Condarc {
    pub fn read(host: &Host) -> Result<Self> {
        let mut variables: HashMap<String, String> = host.on_target().environment()?.into_iter().collect();
        variables.extend(host.variables()?);

        let mut all = Self::default();
        for path in files(host, &variables)? {
            let text = host.on_target().read(&path)?.unwrap_or_default();
            all.override_with(parse(&text).context(|| format!("Cannot read `{}`", path.display()))?);
        }
        let stated = |key: &str| {
            let mut values =
                ["MAMBA", "CONDA"].iter().filter_map(|tool| variables.get(&format!("{tool}_{key}")));
            values.find(|value| !value.is_empty()).cloned()
        };
        all.override_with(Self {
            channels: stated("CHANNELS").map(|list| list.split(',').map(|name| name.trim().into()).collect()),
            channel_alias: stated("CHANNEL_ALIAS"),
            ssl_verify: stated("SSL_VERIFY").map(Into::into),
            ..Self::default()
        });
        all.addresses().for_each(|text| *text = expand(text, &variables));
        Ok(all)
    }

    /// Lists and maps add up, with the overriding items first.
    fn override_with(&mut self, other: Self) {
        fn prepend(list: &mut Option<Vec<String>>, items: Option<Vec<String>>) {
            if let Some(items) = items {
                list.get_or_insert_default().splice(..0, items);
            }
        }
        prepend(&mut self.channels, other.channels);
        prepend(&mut self.default_channels, other.default_channels);
        prepend(&mut self.pinned_packages, other.pinned_packages);
        self.custom_channels.get_or_insert_default().extend(other.custom_channels.into_iter().flatten());
        self.custom_multichannels
            .get_or_insert_default()
            .extend(other.custom_multichannels.into_iter().flatten());
        self.proxy_servers.get_or_insert_default().extend(other.proxy_servers.into_iter().flatten());
        self.channel_alias = other.channel_alias.or(self.channel_alias.take());
        self.ssl_verify = other.ssl_verify.or(self.ssl_verify.take());
        self.client_ssl_cert = other.client_ssl_cert.or(self.client_ssl_cert.take());
        self.client_ssl_cert_key = other.client_ssl_cert_key.or(self.client_ssl_cert_key.take());
    }

    /// Every value that may be the address of a channel, and so may hold credentials.
    pub fn addresses(&mut self) -> impl Iterator<Item = &mut String> {
        let in_groups = self.custom_multichannels.iter_mut().flat_map(BTreeMap::values_mut);
        let lists = self.channels.iter_mut().chain(&mut self.default_channels).chain(in_groups);
        let custom = self.custom_channels.iter_mut().flat_map(BTreeMap::values_mut);
        lists.flatten().chain(custom).chain(&mut self.channel_alias)
    }

    /// Whether `ssl_verify` switches the check of certificates off.
    pub fn trusts_any_certificate(&self) -> bool {
        self.ssl_verify_text()
            .is_some_and(|text| ["false", "no", "off", "0", "<false>"].contains(&&*text.to_lowercase()))
    }

    fn ssl_verify_text(&self) -> Option<String> {
        self.ssl_verify.as_ref().map(|value| value.as_str().map_or_else(|| value.to_string(), Into::into))
    }

    pub fn access(&self, host: &Host) -> Result<Access> {
        let text_of = |path: &Path| Ok::<_, Error>(host.on_target().read(path)?.unwrap_or_default() + "\n");
        let mut access = Access::default();
        access.logins = Login::from_netrc(host)?;
        if let Some(bundle) = self.ssl_verify_text().filter(|text| text.contains('/')) {
            access.certificates = text_of(bundle.as_ref())?;
        }
        for path in self.client_ssl_cert.iter().chain(&self.client_ssl_cert_key) {
            access.client_certificate += &text_of(path)?;
        }
        // A key is `SCHEME` or `SCHEME://HOST`, and the longer counts first.
        for (key, proxy) in self.proxy_servers.iter().flatten().rev() {
            let (scheme, server) =
                key.split_once("://").map_or((&**key, None), |(scheme, server)| (scheme, Some(server)));
            access.proxy_rules.push(ProxyRule::new(scheme, server, proxy.as_deref()));
        }
        Ok(access)
    }
}

/// The parser's own error may quote a password, so only its place is told. Of a repeated key, the last counts.
fn parse(text: &str) -> Result<Condarc> {
    let keys: Option<BTreeMap<String, serde_yaml::Value>> = serde_yaml::from_str(text).map_err(|error| {
        Error::bad_input(format!(
            "line {} is not valid there",
            error.location().map_or(1, |place| place.line())
        ))
    })?;
    let mut all = Condarc::default();
    for (key, mut value) in keys.unwrap_or_default() {
        value.as_sequence_mut().into_iter().for_each(|items| items.retain(|item| !item.is_null()));
        let alone = serde_yaml::Mapping::from_iter([(key.as_str().into(), value)]);
        let read = serde_yaml::from_value(alone.into());
        all.override_with(
            read.map_err(|_| Error::bad_input(format!("`{key}` has the wrong kind of value")))?,
        );
    }
    Ok(all)
}

/// The files that are there, each overriding those before it.
fn files(host: &Host, variables: &HashMap<String, String>) -> Result<Vec<PathBuf>> {
    let target = host.on_target();
    let variable = |name: &str| variables.get(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let home = target.home()?;
    let mut directories = vec![PathBuf::from("/etc/conda"), "/var/lib/conda".into()];
    directories.extend(conda_root(host)?);
    directories.extend(variable("XDG_CONFIG_HOME").map(|config| config.join("conda")));
    directories.extend(home.iter().flat_map(|home| [home.join(".config/conda"), home.join(".conda")]));

    let mut places =
        Vec::from_iter(directories.iter().flat_map(|directory| FILES.map(|name| directory.join(name))));
    places.extend(home.iter().flat_map(|home| [home.join(".condarc"), home.join(".mambarc")]));
    places.extend(["CONDARC", "MAMBARC"].into_iter().filter_map(variable));

    let mut files = Vec::new();
    for place in places {
        // conda passes over a folder that it may not enter, such as another user's home.
        match target.info(&place).ok().flatten() {
            Some(info) if info.is_directory => {
                let is_yaml =
                    |path: &PathBuf| path.extension().is_some_and(|end| end == "yml" || end == "yaml");
                files.extend(target.list(place)?.into_iter().filter(is_yaml));
            }
            Some(_) => files.push(place),
            None => {}
        }
    }
    Ok(files)
}

/// Fills in `$NAME` and `${NAME}`. One that is not set stays as it is.
fn expand(text: &str, variables: &HashMap<String, String>) -> String {
    let mut pieces = text.split('$');
    let mut expanded = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let is_past_name = |character: char| !character.is_ascii_alphanumeric() && character != '_';
        let (name, rest) = match piece.strip_prefix('{').and_then(|inner| inner.split_once('}')) {
            Some(braced) => braced,
            None => piece.split_at(piece.find(is_past_name).unwrap_or(piece.len())),
        };
        match variables.get(name) {
            Some(value) => expanded.extend([value, rest]),
            None => expanded.extend(["$", piece]),
        }
    }
    expanded
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_condarc_causes_a_panic_or_a_hang() {
        let sample = "channels: [a, 'https://${U}:$P@b/c']\ncustom_channels:\n  a: $\nssl_verify: false\n";
        underlay_plugin_api::testing::fuzz(&[sample], |text| {
            drop(super::parse(text));
            super::expand(text, &[("U".into(), "é".into())].into());
        });
    }
}
