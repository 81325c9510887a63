//! Java's store of trusted certificates, which notes when each was added.
//!
//! A JKS file is a header, its entries, and a SHA-1 of those with the password. Its numbers are big-endian.

use sha1::{Digest, Sha1};
use underlay_plugin_api::{FileChange, Host, Result, Time};

const PATH: &str = "/etc/ssl/certs/java/cacerts";
/// The format's mark, and its version.
const START: [u8; 8] = [0xfe, 0xed, 0xfe, 0xed, 0, 0, 0, 2];
const TRUSTED_CERTIFICATE: [u8; 4] = [0, 0, 0, 2];
/// Debian's, which everyone knows. A store with another is the user's.
const PASSWORD: &str = "changeit";
const SALT: &[u8] = b"Mighty Aphrodite";
const CHECKSUM_BYTES: usize = 20;

pub fn read(host: &Host) -> Result<Option<Vec<u8>>> {
    let target = host.on_target();
    target.exists(PATH)?.then(|| target.bytes(PATH)).transpose()
}

/// Gives each entry the date, if the store is no longer as it was `before`.
pub fn redate(host: &Host, date: Time, before: Option<&[u8]>) -> Result {
    let changed = read(host)?.filter(|store| Some(store.as_slice()) != before);
    let Some(bytes) = changed.and_then(|store| redated(&store, date)) else { return Ok(()) };
    let from = host.temp_directory()?.join("cacerts");
    host.change(&from, FileChange::WriteBytes { bytes, mode: 0o644 })?;
    host.change(PATH, FileChange::Copy { from, mode: 0o644 })
}

/// `None` for another format or password, and for a store that holds a private key.
fn redated(store: &[u8], date: Time) -> Option<Vec<u8>> {
    let (body, stated) = store.split_at_checked(store.len().checked_sub(CHECKSUM_BYTES)?)?;
    if stated != checksum(body) {
        return None;
    }
    let (count, mut rest) = body.strip_prefix(&START)?.split_at_checked(4)?;
    let mut entries = Vec::new();
    while !rest.is_empty() {
        rest = rest.strip_prefix(&TRUSTED_CERTIFICATE)?;
        let alias = take_with_length(&mut rest, 2)?;
        rest = rest.get(size_of::<i64>()..)?;
        let kind = take_with_length(&mut rest, 2)?;
        let certificate = take_with_length(&mut rest, 4)?;
        let milliseconds = (date.seconds() * 1000).to_be_bytes();
        entries.push([&TRUSTED_CERTIFICATE, alias, &milliseconds, kind, certificate].concat());
    }
    entries.sort();
    let body = [&START, count, &entries.concat()].concat();
    Some([body.as_slice(), &checksum(&body)].concat())
}

/// Takes a field that starts with its length, which has `width` bytes.
fn take_with_length<'a>(rest: &mut &'a [u8], width: usize) -> Option<&'a [u8]> {
    let length = rest.get(..width)?.iter().fold(0, |length, byte| length << 8 | usize::from(*byte));
    rest.split_off(..width + length)
}

fn checksum(body: &[u8]) -> Vec<u8> {
    let password = Vec::from_iter(PASSWORD.encode_utf16().flat_map(u16::to_be_bytes));
    Sha1::new().chain_update(password).chain_update(SALT).chain_update(body).finalize().to_vec()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn store(entries: &[(u8, u8, i64)]) -> Vec<u8> {
        let mut body = [&START[..], &[0, 0, 0, entries.len() as u8]].concat();
        for (tag, alias, added) in entries {
            body.extend([0, 0, 0, *tag, 0, 1, *alias]);
            body.extend(added.to_be_bytes());
            body.extend(b"\0\x05X.509\0\0\0\x02ok");
        }
        [body.as_slice(), &checksum(&body)].concat()
    }

    #[test]
    fn certificates_get_the_date_and_one_order() {
        let redated = redated(&store(&[(2, b'b', 99), (2, b'a', 98)]), Time::from_seconds(7));
        assert_eq!(redated, Some(store(&[(2, b'a', 7000), (2, b'b', 7000)])));
    }

    #[test]
    fn any_other_store_is_left_alone() {
        let mut other_password = store(&[(2, b'a', 1)]);
        *other_password.last_mut().unwrap() ^= 1;
        for bytes in [store(&[(1, b'a', 1)]), other_password, b"PKCS12".to_vec()] {
            assert_eq!(redated(&bytes, Time::from_seconds(7)), None);
        }
    }
}
