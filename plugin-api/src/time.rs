//! A point in time, as lockfiles and `exclude_newer` have it.

use std::fmt;
use std::str::FromStr;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// A whole second. It is written in UTC, as `2026-01-31T12:00:00Z`. Since API 1.3.
///
/// ```
/// use underlay_plugin_api::Time;
///
/// let noon: Time = "2026-01-31 13:00:00+01:00".parse()?;
/// assert_eq!(noon.to_string(), "2026-01-31T12:00:00Z");
/// assert_eq!("2026-01-31".parse::<Time>()?.to_string(), "2026-01-31T23:59:59Z");
/// # Ok::<(), underlay_plugin_api::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Time(Timestamp);

impl Time {
    /// What this machine's clock says.
    pub fn now() -> Self {
        Self::from_seconds(Timestamp::now().as_second())
    }

    /// The time so many seconds after the start of 1970, or the nearest that can be written.
    pub fn from_seconds(seconds: i64) -> Self {
        let nearest = if seconds < 0 { Timestamp::MIN } else { Timestamp::MAX };
        Self(Timestamp::from_second(seconds).unwrap_or(nearest))
    }

    /// The seconds since the start of 1970.
    pub fn seconds(self) -> i64 {
        self.0.as_second()
    }

    /// The time so many seconds later.
    #[must_use]
    pub fn plus(self, seconds: i64) -> Self {
        Self::from_seconds(self.seconds().saturating_add(seconds))
    }

    /// As `20260131T120000Z`.
    pub fn compact(self) -> String {
        self.to_string().replace(['-', ':'], "")
    }
}

/// A time with no offset is in UTC, and a date alone stands for its last second.
impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let plain = text.trim().trim_end_matches(" UTC");
        let in_utc = || {
            let has_time = plain.contains(['T', 't', ' ']);
            let civil =
                if has_time { plain.parse::<DateTime>()? } else { plain.parse::<Date>()?.at(23, 59, 59, 0) };
            Offset::UTC.to_timestamp(civil)
        };
        match plain.parse::<Timestamp>().or_else(|_| in_utc()) {
            Ok(timestamp) => Ok(Self::from_seconds(timestamp.as_second())),
            Err(_) => Err(Error::bad_input(format!("`{text}` is not a date or a time"))
                .hint("Write it as `2026-01-31` or `2026-01-31T12:00:00Z`.")),
        }
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
