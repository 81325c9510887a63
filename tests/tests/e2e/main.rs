//! The built binary, run in throw-away systems against the real tools.

mod apt;
mod command_line;
mod conda;
mod differential;
mod downloads;
mod history;
mod layers;
mod package_file;
mod pip;
mod r;
mod real_files;
mod reports;
mod tools;
mod workload;
