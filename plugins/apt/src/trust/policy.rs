//! The algorithms that the target's apt refuses. They depend on its version, and on what it verifies with.

use std::collections::BTreeSet;

use pgp::packet::{Signature, SignatureVersion};
use pgp::ser::Serialize;
use pgp::types::PublicParams;
use underlay_plugin_api::{Result, Time, View};

use crate::config::Config;
use crate::version::compare;

/// Sequoia's names. A digest alone is about signatures of data, and with this ending about those within a key.
const IN_A_KEY: &str = ".second_preimage_resistance";
const ALWAYS_WEAK: &[&str] = &["md5", "sha1", "ripemd160", "md5.second_preimage_resistance"];
const SHA_2: [&str; 4] = ["sha224", "sha256", "sha384", "sha512"];
const WEAK_SINCE_APT_2_8: &[&str] = &["rsa1024", "dsa1024", "dsa2048", "dsa3072", "dsa4096"];
const WEAK_FOR_SEQUOIA: &[&str] =
    &["sha1.second_preimage_resistance", "ripemd160.second_preimage_resistance", "signature.v3"];
/// apt takes the first of these that exists.
const SEQUOIA_SETTINGS: &[&str] = &[
    "/etc/crypto-policies/back-ends/apt-sequoia.config",
    "/var/lib/crypto-config/profiles/current/apt-sequoia.config",
    "/usr/share/apt/default-sequoia.config",
];
const CLOCK_SKEW_SECONDS: i64 = 30 * 60;

#[derive(Debug)]
pub struct Policy {
    /// Whether apt verifies with `sqv`, as on Debian 13, and not with `gpgv`.
    pub is_sequoia: bool,
    pub reads_windows_line_ends: bool,
    weak: BTreeSet<String>,
}

impl Policy {
    pub fn of(target: View, config: &Config, apt_version: &str) -> Result<Self> {
        let is_sequoia = compare(apt_version, "2.9.19").is_ge() && target.exists("/usr/bin/sqv")?;
        let mut policy = Self::new(apt_version, is_sequoia);
        let ruled_out = SHA_2.into_iter().filter(|digest| !is_sequoia && config.distrusts(digest));
        policy.weak.extend(ruled_out.map(String::from));
        for path in SEQUOIA_SETTINGS.iter().filter(|_| is_sequoia) {
            if let Some(text) = target.read(path)? {
                policy.apply(&text);
                break;
            }
        }
        Ok(policy)
    }

    pub(super) fn new(apt_version: &str, is_sequoia: bool) -> Self {
        let mut weak = ALWAYS_WEAK.to_vec();
        if compare(apt_version, "2.8").is_ge() {
            weak.extend(WEAK_SINCE_APT_2_8);
        }
        if is_sequoia {
            weak.extend(WEAK_FOR_SEQUOIA);
        }
        Self {
            is_sequoia,
            reads_windows_line_ends: compare(apt_version, "2.7").is_ge(),
            weak: weak.into_iter().map(Into::into).collect(),
        }
    }

    /// A line is `NAME = DATE`, from which on it is refused, or has `"always"` or `"never"` for when it is accepted.
    pub(super) fn apply(&mut self, settings: &str) {
        for (name, value) in settings.lines().filter_map(|line| line.split('#').next()?.split_once('=')) {
            let (name, value) = (name.trim().trim_matches('"'), value.trim().trim_matches('"'));
            let has_begun = |time: Time| time <= Time::now();
            let start =
                value.parse().map(|time: Time| if value.contains('T') { time } else { time.plus(-86_399) });
            let is_weak = value == "never" || start.is_ok_and(has_begun);
            let names = match name.strip_suffix(".collision_resistance") {
                Some(digest) => vec![digest.to_owned()],
                None => vec![name.to_owned(), format!("{name}{IN_A_KEY}")],
            };
            for name in names.into_iter().filter(|name| !ALWAYS_WEAK.contains(&name.as_str())) {
                if is_weak {
                    self.weak.insert(name);
                } else {
                    self.weak.remove(&name);
                }
            }
        }
    }

    /// Each error here ends a sentence about the key.
    pub fn judge_signature(&self, signature: &Signature) -> Result<(), String> {
        if self.weak.contains(&digest(signature)) {
            return Err(format!("signed with {}, which is too weak", digest(signature).to_uppercase()));
        }
        if signature.version() == SignatureVersion::V3 && self.weak.contains("signature.v3") {
            return Err("made a signature of version 3, which is too old".into());
        }
        if self.is_sequoia && start_of(signature) > Time::now().plus(CLOCK_SKEW_SECONDS) {
            return Err(format!("made a signature that is not valid until {}", start_of(signature)));
        }
        Ok(())
    }

    pub fn judge_binding(&self, signature: &Signature) -> Result<(), String> {
        if self.weak.contains(&format!("{}{IN_A_KEY}", digest(signature))) {
            return Err(format!(
                "has a self-signature with {}, which the target's apt refuses",
                digest(signature).to_uppercase()
            ));
        }
        Ok(())
    }

    pub fn judge_algorithm(&self, key: &PublicParams) -> Result<(), String> {
        // The first number of such a key is its modulus, and is written after its length in bits.
        let size = || match key.to_bytes().as_deref() {
            Ok([high, low, ..]) => {
                (u16::from_be_bytes([*high, *low]).next_multiple_of(8) / 1024 * 1024).clamp(1024, 4096)
            }
            _ => 1024,
        };
        let name = match key {
            PublicParams::RSA(_) => format!("rsa{}", size()),
            PublicParams::DSA(_) => format!("dsa{}", size()),
            PublicParams::ECDSA(key) => {
                key.curve().name().to_lowercase().replace([' ', '-'], "").replace("r1", "")
            }
            _ => return Ok(()),
        };
        if self.weak.contains(&name) {
            Err(format!("uses {name}, which the target's apt refuses"))
        } else {
            Ok(())
        }
    }
}

fn digest(signature: &Signature) -> String {
    signature.hash_alg().map(|algorithm| algorithm.to_string().to_lowercase()).unwrap_or_default()
}

pub fn start_of(signature: &Signature) -> Time {
    Time::from_seconds(signature.created().map_or(0, |created| created.as_secs().into()))
}
