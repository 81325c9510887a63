//! Byte-compiles and unpacks wheels while the earlier phases, which may be bringing the Python, still run.

use std::path::Path;
use std::time::Duration;

use underlay_plugin_api::resolve::{HeadStart, Transaction};
use underlay_plugin_api::{Command, Host, Result};

use super::uv::Uv;
use super::{bytecode, gather};
use crate::environment::Environment;

const BETWEEN_LOOKS: Duration = Duration::from_millis(100);
const TRIES_OF_UV: usize = 3;

pub fn prepare(host: &Host, transaction: &Transaction, head_start: &HeadStart) -> Result {
    let wheels = Vec::from_iter(transaction.packages.iter().filter(|package| package.build_hash.is_none()));
    if wheels.is_empty() {
        return Ok(());
    }
    let python = Environment::of(host, transaction.cell.as_deref())?.python();
    let uv = transaction.tools.first().map(|uv| Uv::unpack(host, uv, &head_start.directory)).transpose()?;
    // Marshalled code may differ with what a process has imported, and the clock would decide which one made it.
    if host.target()?.source_date.is_none() && wait_for(host, &python, "sysconfig, zlib", head_start)? {
        bytecode::compile_ahead(host, &python, &wheels, head_start)?;
    }

    let Some(uv) = uv else { return Ok(()) };
    if head_start.is_over(host)? {
        return Ok(());
    }
    let mut arguments = gather(host, &host.artifacts(wheels.iter().copied())?, &head_start.directory)?;
    arguments.extend(wheels.iter().map(|package| package.name.clone()));
    // A folder that dpkg is still filling can be imported already, and is empty. So uv may yet find a module missing.
    for _ in 0..TRIES_OF_UV {
        if !wait_for(host, &python, "ctypes.util, json.decoder", head_start)?
            || uv.unpack_wheels(host, &python, &arguments)?
        {
            break;
        }
        std::thread::sleep(BETWEEN_LOOKS);
    }
    Ok(())
}

/// Whether the Python could import these modules before the time was over.
fn wait_for(host: &Host, python: &Path, modules: &str, head_start: &HeadStart) -> Result<bool> {
    let import = Command::new(python).args(["-B", "-c", &format!("import {modules}")]);
    while !head_start.is_over(host)? {
        if host.on_target().find_program(python)?.is_some()
            && host
                .probe(import.clone().in_directory(&head_start.directory))
                .is_ok_and(|output| output.success)
        {
            return Ok(true);
        }
        std::thread::sleep(BETWEEN_LOOKS);
    }
    Ok(false)
}
