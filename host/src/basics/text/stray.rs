//! UTF-8 with a few bytes in it that are not, as when a line was pasted in by another editor.

use encoding_rs::WINDOWS_1252;
use similar::{Algorithm, DiffOp};

/// The bytes of a file that are not UTF-8. Each is read as its character in Windows-1252.
#[derive(Clone, Debug)]
pub struct StrayBytes {
    /// The text as it was read.
    characters: Vec<char>,
    /// In order. There is at least one.
    strays: Vec<Stray>,
}

#[derive(Clone, Debug)]
struct Stray {
    /// Its position among the characters.
    position: usize,
    byte: u8,
}

impl StrayBytes {
    /// `None` if all of `bytes` is UTF-8.
    pub fn find(bytes: &[u8]) -> Option<Self> {
        if str::from_utf8(bytes).is_ok() {
            return None;
        }
        let mut found = Self { characters: Vec::new(), strays: Vec::new() };
        for chunk in bytes.utf8_chunks() {
            found.characters.extend(chunk.valid().chars());
            for &byte in chunk.invalid() {
                found.strays.push(Stray { position: found.characters.len(), byte });
                found.characters.extend(WINDOWS_1252.decode_without_bom_handling(&[byte]).0.chars());
            }
        }
        Some(found)
    }

    pub fn text(&self) -> String {
        self.characters.iter().collect()
    }

    /// The number of each line that has a stray byte.
    pub fn lines(&self) -> Vec<usize> {
        let mut lines = Vec::new();
        let (mut line, mut counted_to) = (1, 0);
        for stray in &self.strays {
            line += self.characters[counted_to..stray.position]
                .iter()
                .filter(|character| **character == '\n')
                .count();
            counted_to = stray.position;
            lines.push(line);
        }
        lines.dedup();
        lines
    }

    /// `text` as UTF-8, with each stray byte that an edit has not touched as it was.
    pub fn encode(&self, text: &str) -> Vec<u8> {
        let new: Vec<char> = text.chars().collect();
        let mut bytes = Vec::new();
        for operation in similar::capture_diff_slices(Algorithm::Myers, &self.characters, &new) {
            for (offset, character) in new[operation.new_range()].iter().enumerate() {
                let stray = match operation {
                    DiffOp::Equal { old_index, .. } => self.byte_at(old_index + offset),
                    _ => None,
                };
                match stray {
                    Some(byte) => bytes.push(byte),
                    None => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
                }
            }
        }
        bytes
    }

    fn byte_at(&self, position: usize) -> Option<u8> {
        let found = self.strays.binary_search_by_key(&position, |stray| stray.position).ok()?;
        Some(self.strays[found].byte)
    }
}

/// Whether the bytes beyond ASCII are UTF-8 on the whole. In Windows-1252, a pair of them is that only by chance.
pub fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut valid, mut stray) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        stray += chunk.invalid().len();
    }
    let is_utf8_line = |line: &[u8]| !line.is_ascii() && str::from_utf8(line).is_ok();
    valid >= stray || bytes.split(|byte| *byte == b'\n').any(is_utf8_line)
}
