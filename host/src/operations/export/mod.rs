//! Writes a lockfile in other tools' formats.
