//! Whether a Release file is valid at a time, by its own dates and the settings that move them.

use underlay_plugin_api::{Error, Result, Time};

use super::release::Release;
use super::source::Source;
use crate::config::{self, Config};

const USUAL_LEEWAY_SECONDS: i64 = 10;

/// Returns when it expires, if that is checked.
pub fn check(config: &Config, source: &Source, release: &Release, now: Time) -> Result<Option<Time>> {
    let of_label = |general: &str| config.get(&format!("Acquire::{general}::{}", release.get("Label")?));
    let setting = |option: &str, general: &str| {
        source.option(option).or(of_label(general)).or(config.get(&format!("Acquire::{general}")))
    };
    let is_off = |name: &str| setting(&name.to_lowercase(), name).and_then(config::flag) == Some(false);
    let seconds = |option: &str, general: &str| setting(option, general)?.parse::<i64>().ok();

    if is_off("Check-Date") {
        return Ok(None);
    }
    let leeway = seconds("date-max-future", "Max-FutureTime").unwrap_or(USUAL_LEEWAY_SECONDS);
    if let Some(date) = release.date.filter(|date| leeway > 0 && *date > now.plus(leeway)) {
        return Err(Error::bad_input(format!("Its Release file is not valid until {date}"))
            .hint("Check this machine's clock."));
    }

    if is_off("Check-Valid-Until") {
        return Ok(None);
    }
    let at_least = seconds("valid-until-min", "Min-ValidTime");
    let at_most = seconds("valid-until-max", "Max-ValidTime");
    match release.valid_until(at_least, at_most)? {
        Some(end) if end < now => Err(Error::bad_input(format!("Its Release file expired at {end}")).hint(
            "Check the mirror and this machine's clock. \
             The source of a closed archive needs `check-valid-until=no`.",
        )),
        end => Ok(end),
    }
}
