//! A variable's value goes through two stages: a Jinja template, and then `$NAME` expansion.

mod shell;
mod template;

pub use shell::{expand, is_name, quote};
pub use template::{check as check_template, render};
