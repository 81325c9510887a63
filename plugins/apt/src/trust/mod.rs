//! Whether a Release file is signed by a key that its source trusts, by the rules of apt-secure(8).
//!
//! The `pgp` crate reads packets and checks signatures. Which keys and algorithms count is decided here.

mod armor;
mod key;
mod keybox;
mod keyring;
mod policy;

pub use armor::{Signed, binary_key, is_binary};
pub use keyring::{KeyringFile, Keyrings, SignedBy};
use pgp::packet::Signature;
pub use policy::Policy;
use underlay_plugin_api::{Error, Result, Time};

use self::key::SigningKey;

/// One good signature is enough, and one that does not fit the text spoils them all.
pub fn verify(signed: &Signed, keyrings: &Keyrings, policy: &Policy) -> Result {
    if let Some((path, Err(fault))) =
        keyrings.files.iter().find(|(_, file)| file.is_err() && !keyrings.are_general)
    {
        return Err(Error::bad_input(format!("Its keyring `{}` {fault}", path.display())).hint(
            "Check the source's `signed-by`. A key under `repos` goes to `/usr/share/keyrings/NAME.gpg`.",
        ));
    }
    let certificates = keyrings.certificates(policy);
    let keys = Vec::from_iter(certificates.iter().flat_map(SigningKey::all_of));
    let mut is_good = false;
    let mut reasons = Vec::new();
    for signature in &signed.signatures()? {
        // Several keyrings may have one key, in different states.
        let copies = Vec::from_iter(keys.iter().filter(|key| key.has_made(signature)));
        let Some(key) = copies.first() else {
            reasons.push(format!("the key {} is not in {}", issuer(signature), keyrings.describe()));
            continue;
        };
        if !key.verifies(signature, &signed.data) {
            let cause = format!("the signature of the key {} does not fit it", key.fingerprint());
            return Err(Error::bad_input("It has been changed since it was signed").because(cause));
        }
        match judge(signature, &copies, keyrings, policy) {
            Ok(()) => is_good = true,
            Err(fault) => reasons.push(format!("the key {} {fault}", key.fingerprint())),
        }
    }
    if is_good {
        return Ok(());
    }
    reasons.extend(keyrings.faults(policy));
    let error = Error::bad_input("It has no signature that can be trusted");
    Err(reasons
        .into_iter()
        .fold(error, Error::because)
        .hint("Check the source's `signed-by`, and get the repository's current key."))
}

/// The error ends a sentence about the key.
fn judge(
    signature: &Signature,
    copies: &[&SigningKey],
    keyrings: &Keyrings,
    policy: &Policy,
) -> Result<(), String> {
    if !copies.iter().any(|key| keyrings.selects(key)) {
        return Err("is not one that `Signed-By` names".into());
    }
    if copies.iter().any(|key| key.is_revoked()) {
        return Err("is revoked".into());
    }
    policy.judge_signature(signature)?;
    if let Some(end) = key::end_of(signature).filter(|end| *end <= Time::now()) {
        return Err(format!("made a signature that expired at {end}"));
    }
    copies.iter().map(|key| key.judge(policy)).min().unwrap_or(Ok(()))
}

fn issuer(signature: &Signature) -> String {
    let fingerprint =
        signature.issuer_fingerprint().first().map(|fingerprint| hex::encode_upper(fingerprint.as_bytes()));
    fingerprint.or_else(|| signature.issuer_key_id().first().map(hex::encode_upper)).unwrap_or_default()
}

#[cfg(test)]
mod tests;
