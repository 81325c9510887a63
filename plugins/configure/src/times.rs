//! Keeps make from generating `configure` and its like again, only because git wrote them before their sources.

use std::path::Path;

use underlay_plugin_api::{Command, Context, Host, Result};

/// A file that is no newer than `configure` by more than this came with it.
const SECONDS_OF_A_CHECKOUT: i64 = 30;

/// Gives one time to the copy's files, apart from those that the user has edited.
pub fn settle(host: &Host, checkout: &Path, copy: &Path) -> Result {
    let is_generated = |name| host.on_machine().exists(checkout.join(name));
    if host.target()?.is_dry_run || !(is_generated("configure.ac")? || is_generated("configure.in")?) {
        return Ok(());
    }
    let in_copy = |program| Command::new(program).in_directory(copy);
    let time = host.query(in_copy("date").args(["-r", "configure", "+%s"]))?;
    let time: i64 = time.trim().parse().context(|| "Cannot read the time of `configure`")?;
    let mark = host.temp_file("checked-out", "")?;
    host.run(in_copy("touch").arg("-d").arg(format!("@{}", time + SECONDS_OF_A_CHECKOUT)).arg(&mark))?;
    let unedited = in_copy("find").args([".", "-type", "f", "!", "-newer"]).arg(&mark);
    // A second earlier, so that `configure` is older than what it writes, and than any edit.
    host.run(unedited.args(["-exec", "touch", "-d", &format!("@{}", time - 1), "{}", "+"]))?;

    // A script patches a clone at once, and only git can tell.
    if host.on_machine().exists(checkout.join(".git"))? && host.find_program("git")?.is_some() {
        let changes = ["--no-optional-locks", "diff-index", "--numstat", "-z", "HEAD"];
        let changes = host.probe(Command::new("git").args(changes).in_directory(checkout))?.stdout;
        let edited = changes.split('\0').filter(|change| !change.starts_with("0\t0\t"));
        let edited = Vec::from_iter(edited.filter_map(|change| change.splitn(3, '\t').nth(2)));
        if !edited.is_empty() {
            host.run(in_copy("touch").args(["-c", "-d", &format!("@{time}"), "--"]).args(edited))?;
        }
    }
    Ok(())
}
