//! With a source date, takes the clock and chance out of what dpkg and the usual maintainer scripts leave behind.
//!
//! A key that a script generates is never touched: it has to differ each time.

mod keystore;

use std::path::{Path, PathBuf};

use regex_lite::Regex;
use underlay_plugin_api::resolve::fingerprint;
use underlay_plugin_api::{FileChange, Host, Result, Time};

/// These logs hold the paths of temporary files. dpkg's own says all that happened.
const NO_APT_LOGS: &str = r#"Dir::Log::History "/dev/null";
Dir::Log::Terminal "/dev/null";
Dir::Log::Planner "";
"#;
const DATED_LOGS: [&str; 2] = ["/var/log/dpkg.log", "/var/log/alternatives.log"];
const MACHINE_ID: &str = "/etc/machine-id";
const DBUS_MACHINE_ID: &str = "/var/lib/dbus/machine-id";
const MANUAL_CACHE: &str = "/var/cache/man";
/// Each JVM that starts makes this, and leaves it empty.
const JAVA_COUNTERS: &str = "/tmp/hsperfdata_root";

/// What apt's settings need in addition.
pub fn settings(host: &Host) -> Result<&'static str> {
    Ok(if host.target()?.source_date.is_some() { NO_APT_LOGS } else { "" })
}

/// A script that imports a module would leave bytecode with its source's time in it. The packages' own is by hash.
pub fn variables(host: &Host) -> Result<&'static [(&'static str, &'static str)]> {
    const FOR_PYTHON: &[(&str, &str)] = &[("PYTHONDONTWRITEBYTECODE", "1"), ("PYTHONHASHSEED", "0")];
    Ok(if host.target()?.source_date.is_some() { FOR_PYTHON } else { &[] })
}

/// Runs `work`, which has dpkg change the system. Earlier log lines and an earlier machine ID stay as they are.
pub fn around(host: &Host, work: impl FnOnce() -> Result) -> Result {
    let target = host.target()?;
    let Some(date) = target.source_date.filter(|_| !target.is_dry_run) else { return work() };
    let before = Before::look(host)?;
    work()?;
    for (log, earlier_bytes) in DATED_LOGS.iter().zip(before.log_bytes) {
        redate_log(host, log, earlier_bytes, date)?;
    }
    if !before.has_machine_id {
        leave_machine_id_to_first_boot(host)?;
    }
    // Each entry has the time of its page. `man` does without, and `mandb` makes it again.
    for index in manual_indexes(host)?.into_iter().filter(|index| !before.manual_indexes.contains(index)) {
        host.change(index.path, FileChange::Remove)?;
    }
    if !before.has_java_counters {
        host.change(JAVA_COUNTERS, FileChange::Remove)?;
    }
    keystore::redate(host, date, before.keystore.as_deref())
}

struct Before {
    log_bytes: Vec<u64>,
    has_machine_id: bool,
    manual_indexes: Vec<ManualIndex>,
    has_java_counters: bool,
    keystore: Option<Vec<u8>>,
}

#[derive(PartialEq)]
struct ManualIndex {
    path: PathBuf,
    fingerprint: String,
}

impl Before {
    fn look(host: &Host) -> Result<Self> {
        Ok(Self {
            log_bytes: DATED_LOGS.iter().map(|log| size_of_file(host, log)).collect::<Result<_>>()?,
            has_machine_id: size_of_file(host, MACHINE_ID)? + size_of_file(host, DBUS_MACHINE_ID)? > 0,
            manual_indexes: manual_indexes(host)?,
            has_java_counters: host.on_target().exists(JAVA_COUNTERS)?,
            keystore: keystore::read(host)?,
        })
    }
}

fn size_of_file(host: &Host, path: &str) -> Result<u64> {
    Ok(host.on_target().info(path)?.filter(|info| info.is_file).map_or(0, |info| info.bytes))
}

fn redate_log(host: &Host, log: &str, earlier_bytes: u64, date: Time) -> Result {
    if size_of_file(host, log)? <= earlier_bytes {
        return Ok(());
    }
    let mut bytes = host.on_target().bytes(log)?;
    let added = bytes.split_off((earlier_bytes as usize).min(bytes.len()));
    let stamp = Regex::new(r"(?m)^(update-alternatives )?\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")?;
    let fixed = format!("${{1}}{}", date.to_string().replace('T', " ").trim_end_matches('Z'));
    bytes.extend(stamp.replace_all(&String::from_utf8_lossy(&added), fixed).bytes());
    match String::from_utf8(bytes) {
        Ok(text) => host.write(log, text),
        Err(other) => host.change(log, FileChange::WriteBytes { bytes: other.into_bytes(), mode: 0o644 }),
    }
}

/// systemd fills an empty one when the system starts, so each machine that runs the image gets its own.
fn leave_machine_id_to_first_boot(host: &Host) -> Result {
    if size_of_file(host, DBUS_MACHINE_ID)? > 0 {
        host.change(DBUS_MACHINE_ID, FileChange::Remove)?;
        host.change(DBUS_MACHINE_ID, FileChange::Link { to: MACHINE_ID.into() })?;
    } else if size_of_file(host, MACHINE_ID)? == 0 {
        return Ok(());
    }
    host.write(MACHINE_ID, "")
}

/// There is one for each language.
fn manual_indexes(host: &Host) -> Result<Vec<ManualIndex>> {
    let target = host.on_target();
    let mut indexes = Vec::new();
    for folder in target.list(MANUAL_CACHE)?.into_iter().chain([Path::new(MANUAL_CACHE).into()]) {
        let index = folder.join("index.db");
        if target.is_directory(&folder)? && target.exists(&index)? {
            indexes.push(ManualIndex { fingerprint: fingerprint(target.bytes(&index)?), path: index });
        }
    }
    Ok(indexes)
}
