//! The files that users keep, as data: package files, history and lockfiles.

pub mod edit;
pub mod history;
pub mod lockfile;
pub mod package_file;
pub mod scope;
