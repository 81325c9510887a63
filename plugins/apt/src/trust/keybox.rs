//! GnuPG's own form of keyring, which `gpg --keyring FILE --import` writes.

const HEADER_MARK: &[u8] = b"KBXf";
const OPENPGP_RECORD: u8 = 2;

/// The keys' packets, or `None` if it is no keybox or is cut short.
///
/// A record starts with its length and its kind. That of a key then says where its packets are.
pub fn packets(mut file: &[u8]) -> Option<Vec<u8>> {
    file.get(8..12).filter(|mark| *mark == HEADER_MARK)?;
    let number =
        |record: &[u8], at: usize| Some(u32::from_be_bytes(*record.get(at..)?.first_chunk()?) as usize);
    let mut packets = Vec::new();
    while !file.is_empty() {
        let record;
        (record, file) = file.split_at_checked(number(file, 0)?)?;
        if *record.get(4)? == OPENPGP_RECORD {
            packets.extend_from_slice(record.get(number(record, 8)?..)?.get(..number(record, 12)?)?);
        }
    }
    Some(packets)
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_keybox_causes_a_panic_or_a_hang() {
        let sample = "\0\0\0\x0c\x01\x01\0\0KBXf\0\0\0\x14\x02\x01\0\0\0\0\0\x10\0\0\0\x03keyx";
        assert_eq!(super::packets(sample.as_bytes()).unwrap(), b"key");
        underlay_plugin_api::testing::fuzz(&[sample], |text| drop(super::packets(text.as_bytes())));
    }
}
