//! OpenPGP data as text: armored keys and signatures, and a file that carries its own signature.

use std::io::Read;

use pgp::armor::Dearmor;
use pgp::packet::{Packet, PacketParser, Signature};
use underlay_plugin_api::{Error, Result};

const MESSAGE_START: &[u8] = b"-----BEGIN PGP SIGNED MESSAGE-----";
const SIGNATURE_START: &[u8] = b"-----BEGIN PGP SIGNATURE-----";
const SIGNATURE_END: &[u8] = b"-----END PGP SIGNATURE-----";

/// Some bytes, and signatures that claim to be of exactly those.
#[derive(Clone, PartialEq, Eq)]
pub struct Signed {
    pub data: Vec<u8>,
    /// Armored.
    pub signatures: Vec<u8>,
}

impl Signed {
    /// Splits an `InRelease`. It must be one signed message and nothing else, since nobody vouches for the rest.
    pub fn of_cleartext(file: &[u8]) -> Result<Self> {
        let malformed = |cause: &str| Error::bad_input("It is not a signed message").because(cause);
        let mut lines = file.trim_ascii_end().split(|byte| *byte == b'\n').map(without_space_at_end);
        if lines.next() != Some(MESSAGE_START) {
            return Err(malformed("it does not start as one")
                .hint("Check whether a proxy or a login page answers for the server."));
        }
        if lines.by_ref().take_while(|line| !line.is_empty()).any(|header| !header.starts_with(b"Hash:")) {
            return Err(malformed("it has a header other than `Hash`"));
        }
        let mut text = Vec::new();
        for line in lines.by_ref().take_while(|line| *line != SIGNATURE_START) {
            match line.strip_prefix(b"- ") {
                None if line.starts_with(b"-") => {
                    return Err(malformed("a line of its text starts with `-`"));
                }
                unescaped => text.push(unescaped.unwrap_or(line)),
            }
        }
        let armor = Vec::from_iter([SIGNATURE_START].into_iter().chain(lines));
        if armor.iter().position(|line| *line == SIGNATURE_END) != Some(armor.len() - 1) {
            return Err(malformed("it does not end with its signature"));
        }
        Ok(Self { data: text.join(&b"\r\n"[..]), signatures: armor.join(&b'\n') })
    }

    pub(super) fn signatures(&self) -> Result<Vec<Signature>> {
        if is_binary(&self.signatures) {
            return Err(Error::bad_input("Its signature is not armored, as apt needs it to be"));
        }
        let binary = dearmor(&self.signatures, "SIGNATURE")?;
        let signature = |packet| match packet {
            Ok(Packet::Signature(signature)) => Ok(signature),
            _ => Err(Error::bad_input("Its signature is damaged")),
        };
        PacketParser::new(binary.as_slice()).map(signature).collect()
    }
}

fn without_space_at_end(line: &[u8]) -> &[u8] {
    let length = line.iter().rposition(|byte| !b" \t\r".contains(byte)).map_or(0, |last| last + 1);
    &line[..length]
}

/// Every packet starts with a byte whose highest bit is set. So does a byte order mark, which is no key's or signature's.
pub fn is_binary(data: &[u8]) -> bool {
    data.first().is_some_and(|first| *first >= 0x80 && *first != 0xef)
}

/// A file of keys as `gpg --dearmor` would write it.
pub fn binary_key(file: &[u8]) -> Result<Vec<u8>> {
    if is_binary(file) { Ok(file.into()) } else { dearmor(file, "PUBLIC KEY BLOCK") }
}

/// The packets of every block of one kind. Headers, checksums and the text between blocks say nothing that counts.
fn dearmor(file: &[u8], kind: &str) -> Result<Vec<u8>> {
    let (start, end) = (format!("-----BEGIN PGP {kind}-----"), format!("-----END PGP {kind}-----"));
    let mut packets = Vec::new();
    for block in String::from_utf8_lossy(file).split(&start).skip(1) {
        let lines = block.lines().map(str::trim).take_while(|line| *line != end);
        let encoded =
            lines.filter(|line| !line.contains(':') && !matches!(*line, "" | ".") && !is_checksum(line));
        let plain = format!("{start}\n\n{}\n{end}\n", Vec::from_iter(encoded).join("\n"));
        Dearmor::new(plain.as_bytes())
            .read_to_end(&mut packets)
            .map_err(|_| Error::bad_input(format!("Its PGP {kind} is damaged")))?;
    }
    if packets.is_empty() {
        return Err(Error::bad_input(format!("It holds no PGP {kind}")));
    }
    Ok(packets)
}

fn is_checksum(line: &str) -> bool {
    line.len() == 5 && line.starts_with('=')
}
