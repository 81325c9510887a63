//! Text, names and limits, which every other layer uses.

pub mod limits;
pub mod platform;
pub mod redact;
pub mod source_date;
pub mod sync;
pub mod text;
pub mod urls;
pub mod variables;
pub mod words;
pub mod yaml;
