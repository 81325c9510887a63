//! The built binary, run in throw-away systems against the real tools.

mod agreement;
mod apt;
mod cache;
mod cells;
mod command_line;
mod conda;
mod crashes;
mod differential;
mod downloads;
mod history;
mod hostile_input;
mod layers;
mod lock;
mod locked_install;
mod package_file;
mod packaging;
mod pins;
mod pip;
mod r;
mod real_files;
mod reports;
mod scenarios;
mod tools;
mod vendor_plugins;
mod workload;
