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
mod packaging;
mod vendor_plugins;
mod workload;
mod agreement;
mod cache;
mod cells;
mod crashes;
mod hostile_input;
mod lock;
mod locked_install;
mod pins;
mod scenarios;
