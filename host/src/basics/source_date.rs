//! `SOURCE_DATE_EPOCH`, the time that a reproducible build writes in place of the clock's.

use underlay_plugin_api::Time;

use crate::{Error, Result};

pub const VARIABLE: &str = "SOURCE_DATE_EPOCH";

/// `None` if the variable is not set, or is empty.
pub fn from_environment() -> Result<Option<Time>> {
    let Some(value) = std::env::var_os(VARIABLE).filter(|value| !value.is_empty()) else { return Ok(None) };
    let text = value.to_string_lossy();
    let is_digits = text.bytes().all(|byte| byte.is_ascii_digit());
    match text.parse::<u32>() {
        Ok(seconds) if is_digits => Ok(Some(Time::from_seconds(seconds.into()))),
        _ => Err(Error::bad_input(format!("`{VARIABLE}` must be the seconds since 1970, not `{text}`"))
            .hint("`git log -1 --format=%ct` prints the time of the last commit in that form.")),
    }
}
