//! The Release files that were seen before, by the target's apt or by us. An older one must not replace them.

use underlay_plugin_api::resolve::fingerprint;
use underlay_plugin_api::{Host, Result};

use super::source::Source;
use crate::trust::Signed;

const LISTS_OF_APT: &str = "/var/lib/apt/lists";

pub struct Earlier<'a> {
    host: &'a Host<'a>,
    source: &'a Source,
    key: String,
}

impl<'a> Earlier<'a> {
    pub fn of(host: &'a Host, source: &'a Source) -> Result<Self> {
        let key = format!("apt/1/release/{}", fingerprint(host.mirrored(&source.uri)? + &source.suite));
        Ok(Self { host, source, key })
    }

    /// None of them has been verified with today's keys.
    pub fn all(&self) -> Result<Vec<Signed>> {
        let ours: Option<(String, String)> = self.host.recall(&self.key)?;
        let ours = ours.and_then(|(text, signatures)| {
            Some(Signed { data: text.into(), signatures: hex::decode(signatures).ok()? })
        });
        Ok(ours.into_iter().chain(self.of_apt()).collect())
    }

    pub fn remember(&self, signed: &Signed) -> Result {
        self.host.remember(
            &self.key,
            (String::from_utf8_lossy(&signed.data), hex::encode(&signed.signatures)),
            None,
        )
    }

    /// apt names its copies after their addresses.
    fn of_apt(&self) -> Option<Signed> {
        let address =
            self.source.uri.split_once(':')?.1.trim_start_matches("//").to_owned() + &self.source.folder();
        let stem = address.replace('_', "%5f").replace('~', "%7e").replace('/', "_");
        let read = |name: &str| self.host.on_target().bytes(format!("{LISTS_OF_APT}/{stem}{name}")).ok();
        match read("InRelease") {
            Some(file) => Signed::of_cleartext(&file).ok(),
            None => Some(Signed { data: read("Release")?, signatures: read("Release.gpg")? }),
        }
    }
}
