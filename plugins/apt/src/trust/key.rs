//! One key of a certificate, and whether its owner still stands by it.

use pgp::composed::{SignedPublicKey, SignedPublicSubKey};
use pgp::packet::{KeyFlags, Signature, SignatureType};
use pgp::types::{KeyDetails, Tag};
use underlay_plugin_api::Time;

use super::policy::{Policy, start_of};

pub struct SigningKey<'a> {
    certificate: &'a SignedPublicKey,
    /// `None` for the primary key.
    subkey: Option<&'a SignedPublicSubKey>,
}

impl<'a> SigningKey<'a> {
    pub fn all_of(certificate: &'a SignedPublicKey) -> impl Iterator<Item = Self> {
        let subkeys = certificate.public_subkeys.iter().map(Some);
        [None].into_iter().chain(subkeys).map(move |subkey| Self { certificate, subkey })
    }

    fn details(&self) -> &dyn KeyDetails {
        match self.subkey {
            Some(subkey) => &subkey.key,
            None => &self.certificate.primary_key,
        }
    }

    pub fn fingerprint(&self) -> String {
        hex::encode_upper(self.details().fingerprint().as_bytes())
    }

    pub fn primary_fingerprint(&self) -> String {
        Self { subkey: None, ..*self }.fingerprint()
    }

    /// Whether a signature says so. That proves nothing.
    pub fn has_made(&self, signature: &Signature) -> bool {
        signature.issuer_fingerprint().contains(&&self.details().fingerprint())
            || signature.issuer_key_id().contains(&&self.details().legacy_key_id())
    }

    pub fn verifies(&self, signature: &Signature, data: &[u8]) -> bool {
        match self.subkey {
            Some(subkey) => signature.verify(&subkey.key, data).is_ok(),
            None => signature.verify(&self.certificate.primary_key, data).is_ok(),
        }
    }

    /// A revocation counts whoever made it, since the keyring itself is trusted.
    pub fn is_revoked(&self) -> bool {
        let mut of_subkey = self.subkey.iter().flat_map(|subkey| &subkey.signatures);
        !self.certificate.details.revocation_signatures.is_empty()
            || of_subkey.any(|signature| signature.typ() == Some(SignatureType::SubkeyRevocation))
    }

    /// The error ends a sentence about the key.
    pub fn judge(&self, policy: &Policy) -> Result<(), String> {
        let primary = &self.certificate.primary_key;
        let mut bindings = self.self_signatures(policy)?;
        judge_one(primary, &bindings, policy)?;
        if let Some(subkey) = self.subkey {
            bindings = vec![self.binding_of(subkey, policy)?];
            judge_one(&subkey.key, &bindings, policy)?;
        }
        // An old key says nothing about its uses, and may then be put to any.
        let flags =
            bindings.iter().map(|binding| binding.key_flags()).find(|flags| *flags != KeyFlags::default());
        if flags.map_or(!policy.is_sequoia, |flags| flags.sign()) {
            Ok(())
        } else {
            Err("is not meant for signing".into())
        }
    }

    /// What the primary key says about itself: the latest word for each of its names, newest first, and then for itself.
    fn self_signatures(&self, policy: &Policy) -> Result<Vec<&'a Signature>, String> {
        let (primary, details) = (&self.certificate.primary_key, &self.certificate.details);
        let mut groups = Vec::new();
        for user in &details.users {
            let is_own = |signature: &&Signature| {
                signature.verify_certification(primary, Tag::UserId, &user.id).is_ok()
            };
            groups.push(Vec::from_iter(user.signatures.iter().filter(is_own)));
        }
        groups
            .sort_by_key(|group| std::cmp::Reverse(group.iter().map(|signature| start_of(signature)).max()));
        groups.push(Vec::from_iter(
            details.direct_signatures.iter().filter(|signature| signature.verify_key(primary).is_ok()),
        ));

        let verdicts = Vec::from_iter(
            groups.into_iter().filter(|group| !group.is_empty()).map(|group| latest(group, policy)),
        );
        let mut standing = Vec::from_iter(verdicts.iter().flatten().copied());
        standing.retain(|signature| signature.typ() != Some(SignatureType::CertRevocation));
        if standing.is_empty() {
            return Err(verdicts
                .into_iter()
                .find_map(Result::err)
                .unwrap_or_else(|| "has no self-signature".into()));
        }
        Ok(standing)
    }

    /// A subkey that signs must also vouch for its primary key, or anyone could claim it.
    fn binding_of(&self, subkey: &'a SignedPublicSubKey, policy: &Policy) -> Result<&'a Signature, String> {
        let primary = &self.certificate.primary_key;
        let is_own = |signature: &&Signature| signature.verify_subkey_binding(primary, &subkey.key).is_ok();
        let binding = latest(subkey.signatures.iter().filter(is_own).collect(), policy)?;
        let back = binding
            .embedded_signature()
            .filter(|back| back.verify_primary_key_binding(&subkey.key, primary).is_ok());
        policy.judge_binding(back.ok_or("does not vouch for its primary key")?).map(|()| binding)
    }
}

/// The newest signature that the policy accepts, unless that has expired.
fn latest<'s>(mut signatures: Vec<&'s Signature>, policy: &Policy) -> Result<&'s Signature, String> {
    signatures.sort_by_key(|signature| start_of(signature));
    let Some(latest) = signatures.iter().rfind(|signature| policy.judge_binding(signature).is_ok()) else {
        let refusal = signatures.last().and_then(|signature| policy.judge_binding(signature).err());
        return Err(refusal.unwrap_or_else(|| "has no self-signature".into()));
    };
    match end_of(latest).filter(|end| *end <= Time::now()) {
        Some(end) => Err(format!("has a self-signature that expired at {end}")),
        None => Ok(latest),
    }
}

fn judge_one(key: &dyn KeyDetails, bindings: &[&Signature], policy: &Policy) -> Result<(), String> {
    policy.judge_algorithm(key.public_params())?;
    let lifetime = bindings
        .iter()
        .find_map(|binding| binding.key_expiration_time())
        .map_or(0, |lifetime| lifetime.as_secs());
    let end = Time::from_seconds(key.created_at().as_secs().into()).plus(lifetime.into());
    if lifetime > 0 && end <= Time::now() { Err(format!("expired at {end}")) } else { Ok(()) }
}

pub fn end_of(signature: &Signature) -> Option<Time> {
    let lifetime = signature.signature_expiration_time()?.as_secs();
    (lifetime > 0).then(|| start_of(signature).plus(lifetime.into()))
}
