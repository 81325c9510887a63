//! Makes a package file from other tools' files.
