//! What every entry of a lockfile must meet, whether it is read or written.

use super::Lockfile;
use crate::{Error, Result};

impl Lockfile {
    /// Names and versions reach command lines and files, and every artifact must be pinned.
    pub(super) fn check_entries(&self) -> Result {
        let is_hex = |text: &String| {
            matches!(text.len(), 40 | 64)
                && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
        };
        if let Some(loose) = self
            .artifacts()
            .into_iter()
            .find(|artifact| !artifact.sha256.as_ref().or(artifact.revision.as_ref()).is_some_and(is_hex))
        {
            return Err(Error::bad_input(format!("{} has no valid SHA-256 or commit", loose.url)));
        }
        let is_word = |text: &&String| {
            !text.starts_with(['-', '.'])
                && !text.is_empty()
                && !text.contains("..")
                && !text.contains(|character: char| character.is_whitespace() || character.is_control())
        };
        for (.., transaction) in self.transactions() {
            let names = transaction.requested.iter().chain(&transaction.removes).chain(&transaction.cell);
            if let Some(word) = names
                .chain(transaction.all_packages().flat_map(|package| [&package.name, &package.version]))
                .find(|word| !is_word(word))
            {
                return Err(Error::bad_input(format!(
                    "`{}` cannot be a name or a version",
                    word.escape_debug()
                )));
            }
        }
        Ok(())
    }
}
