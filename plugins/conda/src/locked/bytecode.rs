//! Keeps an environment's bytecode valid when its files get a source date.

use std::path::Path;

use underlay_plugin_api::{Command, Host, Result};

pub fn free_from_file_times(host: &Host, prefix: &Path) -> Result {
    let python = prefix.join("bin/python3");
    if host.target()?.source_date.is_none() || !host.on_target().exists(&python)? {
        return Ok(());
    }
    let script = host.temp_file("renew_bytecode.py", include_str!("renew_bytecode.py"))?;
    let command = Command::new(python).without_env(["PYTHONHOME", "PYTHONPATH", "PYTHONPYCACHEPREFIX"]);
    host.run(command.env("PYTHONHASHSEED", "0").args(["-B", "-s"]).arg(script))
}
