//! The one place where bytes that people saved become text.

mod stray;

use std::io::{ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use self::stray::StrayBytes;
use crate::basics::limits;
use crate::{Context, Error, Result};

/// A file's text, and what is needed to write it back as the same bytes.
#[derive(Clone, Debug)]
pub struct Decoded {
    /// The text with its own line ends, and without a byte-order mark.
    pub text: String,
    encoding: &'static Encoding,
    mark: Vec<u8>,
    stray_bytes: Option<StrayBytes>,
}

impl Decoded {
    /// Reads UTF-8 and UTF-16, with or without a byte-order mark, and anything else as Windows-1252.
    pub fn new(bytes: &[u8]) -> Result<Self> {
        let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess_encoding(bytes), 0));
        let (mark, body) = bytes.split_at(mark_length);
        let stray_bytes = if encoding == UTF_8 { StrayBytes::find(body) } else { None };
        let text = match &stray_bytes {
            Some(stray_bytes) => Some(stray_bytes.text()),
            None => encoding.decode_without_bom_handling_and_without_replacement(body).map(Into::into),
        };
        let text = text.filter(|text| !text.contains('\0')).ok_or_else(|| {
            Error::bad_input("it is not text in UTF-8, UTF-16 or Windows-1252").hint("Save it as UTF-8.")
        })?;
        Ok(Self { text, encoding, mark: mark.to_vec(), stray_bytes })
    }

    /// The number of the first line whose meaning depends on the guess that it is Windows-1252.
    pub fn first_guessed_line(&self) -> Option<usize> {
        let line = self.text.lines().position(|line| !line.is_ascii());
        line.filter(|_| self.encoding == WINDOWS_1252).map(|index| index + 1)
    }

    /// In a file that is UTF-8, the number of each line with a byte that is not.
    pub(crate) fn lines_with_stray_bytes(&self) -> Vec<usize> {
        self.stray_bytes.as_ref().map(StrayBytes::lines).unwrap_or_default()
    }

    /// The text with every line ending in `\n`.
    pub fn with_unix_line_ends(&self) -> String {
        self.text.replace("\r\n", "\n").replace('\r', "\n")
    }

    /// `text` in this file's encoding.
    pub fn encode(&self, text: &str) -> Result<Vec<u8>> {
        let mut bytes = self.mark.clone();
        if let Some(stray_bytes) = &self.stray_bytes {
            bytes.extend(stray_bytes.encode(text));
        } else if self.encoding == UTF_16LE {
            bytes.extend(text.encode_utf16().flat_map(u16::to_le_bytes));
        } else if self.encoding == UTF_16BE {
            bytes.extend(text.encode_utf16().flat_map(u16::to_be_bytes));
        } else {
            let (encoded, _, is_lossy) = self.encoding.encode(text);
            if is_lossy {
                return Err(Error::bad_input(format!("The new text does not fit {}", self.encoding.name())));
            }
            bytes.extend_from_slice(&encoded);
        }
        Ok(bytes)
    }
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        // These files start with ASCII, which has a zero byte in UTF-16 and nowhere else.
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() || stray::is_mostly_utf8(bytes) => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Reads a text file of at most `limit` bytes, or returns `None` if it is not there.
pub fn read_up_to(path: &Path, limit: u64) -> Result<Option<Decoded>> {
    let file = match fs_err::File::open(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        opened => opened?,
    };
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        return Err(Error::bad_input(format!(
            "`{}` is larger than the limit of {} MiB",
            path.display(),
            limit >> 20
        )));
    }
    Decoded::new(&bytes).map(Some).context(|| format!("Cannot read `{}`", path.display()))
}

/// Reads a file that a person may have saved, with `\n` line ends.
pub fn read(path: &Path) -> Result<Option<String>> {
    Ok(read_up_to(path, limits::TEXT_FILE_BYTES)?.map(|decoded| decoded.with_unix_line_ends()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_reads_as_the_same_text_and_writes_back_as_the_same_bytes() {
        let little: Vec<u8> = "a: é€\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = "a: é€\r\n".encode_utf16().flat_map(u16::to_be_bytes).collect();
        let files = [
            "a: é€\n".into(),
            "\u{feff}a: é€\r\n".into(),
            b"a: \xe9\x80\r\n".to_vec(),
            [&[0xff, 0xfe], &little[..]].concat(),
            [&[0xfe, 0xff], &big[..]].concat(),
            little,
            big,
        ];
        for bytes in files {
            let decoded = Decoded::new(&bytes).unwrap();
            assert_eq!(decoded.with_unix_line_ends(), "a: é€\n");
            assert_eq!(decoded.encode(&decoded.text).unwrap(), bytes);
        }
    }

    #[test]
    fn a_stray_byte_garbles_nothing_else_and_survives_an_edit_of_its_line() {
        for mark in ["", "\u{feff}"] {
            let file = |version: &str| {
                [
                    mark.as_bytes(),
                    "a: é\nb: ".as_bytes(),
                    version.as_bytes(),
                    b" # caf\xe9 ",
                    "é\n".as_bytes(),
                ]
                .concat()
            };
            let decoded = Decoded::new(&file("1")).unwrap();
            assert_eq!(decoded.text, "a: é\nb: 1 # café é\n");
            assert_eq!(decoded.lines_with_stray_bytes(), [2]);
            assert_eq!(decoded.encode(&decoded.text.replace('1', "22")).unwrap(), file("22"));
        }
    }

    #[test]
    fn a_pair_that_is_utf_8_by_chance_does_not_outweigh_the_rest() {
        assert_eq!(Decoded::new(b"# \x84gro\xdf\x93 f\xfcr\n").unwrap().text, "# „groß“ für\n");
    }

    #[test]
    fn binary_data_is_refused() {
        assert!(Decoded::new(b"\x7fELF\x02\x01\x01\0\0").is_err());
    }
}
