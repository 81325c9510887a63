//! The keys that may sign for one source.

use std::path::{Path, PathBuf};

use pgp::composed::{SignedPublicKey, SignedPublicKeyParser};
use pgp::packet::{Packet, PacketParser};
use underlay_plugin_api::{Error, Result};

use super::armor::{binary_key, is_binary};
use super::key::SigningKey;
use super::keybox;
use super::policy::Policy;

/// What the option `Signed-By` says.
#[derive(Default)]
pub struct SignedBy {
    pub paths: Vec<PathBuf>,
    /// In upper case. One that ends in `!` does not stand for its subkeys.
    pub fingerprints: Vec<String>,
    pub inline_key: Option<String>,
}

impl SignedBy {
    pub fn parse(text: &str) -> Result<Self> {
        let mut signed_by = Self::default();
        if text.contains("-----BEGIN PGP PUBLIC KEY BLOCK-----") {
            signed_by.inline_key = Some(text.into());
            return Ok(signed_by);
        }
        for word in text.split([',', ' ', '\t', '\r', '\n']).filter(|word| !word.is_empty()) {
            let digits = word.strip_suffix('!').unwrap_or(word);
            if word.starts_with('/') {
                signed_by.paths.push(word.into());
            } else if matches!(digits.len(), 40 | 64) && digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
                signed_by.fingerprints.push(word.to_uppercase());
            } else {
                return Err(Error::bad_input(format!(
                    "`{word}` in `Signed-By` is neither an absolute path nor a whole fingerprint"
                )));
            }
        }
        Ok(signed_by)
    }
}

/// What a keyring holds, or the end of a sentence that says why apt cannot have it.
pub type KeyringFile = Result<Vec<u8>, &'static str>;

#[derive(Clone, Default)]
pub struct Keyrings {
    pub files: Vec<(PathBuf, KeyringFile)>,
    pub inline_key: Option<String>,
    /// Whether `files` are those that the target trusts for every source.
    pub are_general: bool,
    /// With none, every key counts.
    pub fingerprints: Vec<String>,
}

impl Keyrings {
    pub(super) fn certificates(&self, policy: &Policy) -> Vec<SignedPublicKey> {
        let of_files = self.files.iter().map(|(path, file)| packets(path, file, self.are_general, policy));
        let inline = self.inline_key.iter().map(|text| binary_key(text.as_bytes()));
        of_files.chain(inline).flatten().flat_map(|packets| certificates(&packets)).collect()
    }

    /// Why some of the files give no keys.
    pub(super) fn faults(&self, policy: &Policy) -> Vec<String> {
        let fault = |(path, file): &(PathBuf, KeyringFile)| {
            let error = packets(path, file, self.are_general, policy).err()?;
            Some(format!("`{}` cannot be used: {error}", path.display()))
        };
        self.files.iter().filter_map(fault).collect()
    }

    pub(super) fn selects(&self, key: &SigningKey) -> bool {
        let own = key.fingerprint();
        let spellings = [format!("{own}!"), own, key.primary_fingerprint()];
        self.fingerprints.is_empty() || self.fingerprints.iter().any(|wanted| spellings.contains(wanted))
    }

    pub(super) fn describe(&self) -> String {
        if self.are_general {
            return "the target's trusted keyrings".into();
        }
        let paths = self.files.iter().map(|(path, _)| format!("`{}`", path.display()));
        Vec::from_iter(paths.chain(self.inline_key.iter().map(|_| "the source's `Signed-By`".into())))
            .join(" or ")
    }
}

/// With gpgv, apt goes by a keyring's ending. It reads a keybox only where `Signed-By` names it.
fn packets(path: &Path, file: &KeyringFile, is_general: bool, policy: &Policy) -> Result<Vec<u8>> {
    let bytes = file.as_deref().map_err(|fault| Error::bad_input(format!("it {fault}")))?;
    if let Some(packets) = keybox::packets(bytes) {
        if is_general || policy.is_sequoia {
            return Err(Error::bad_input("it is a keybox, and apt needs what `gpg --export` writes"));
        }
        return Ok(packets);
    }
    let ends_in = |ending: &str| path.extension().is_some_and(|own| own == ending);
    if !policy.is_sequoia && !bytes.is_empty() && ends_in(if is_binary(bytes) { "asc" } else { "gpg" }) {
        return Err(Error::bad_input(
            "apt needs an armored key to end in `.asc`, and a binary one in `.gpg`",
        ));
    }
    if !is_binary(bytes) && bytes.contains(&b'\r') && !policy.reads_windows_line_ends {
        return Err(Error::bad_input("it has Windows line ends, which the target's apt cannot read"));
    }
    binary_key(bytes)
}

/// A key that has a damaged packet is left out, since that could have been its revocation.
fn certificates(packets: &[u8]) -> Vec<SignedPublicKey> {
    let is_part_of_a_key = |packet: &pgp::errors::Result<Packet>| {
        !matches!(packet, Ok(Packet::Trust(_) | Packet::Marker(_) | Packet::Padding(_)))
    };
    let packets = PacketParser::new(packets).filter(is_part_of_a_key).peekable();
    SignedPublicKeyParser::from_packets(packets).flatten().collect()
}
