//! Installs micromamba, and has login shells activate it.

use std::path::Path;

use underlay_plugin_api::conventions::MicromambaTool;
use underlay_plugin_api::{Command, FileChange, Host, Result, Target};

use crate::release::Release;
use crate::section::Micromamba;

const SCRIPT_NAME: &str = "_activate_current_env.sh";

pub fn release(target: &Target, Micromamba { version, sha256, .. }: &Micromamba) -> Result<Release> {
    let architecture = crate::release_architecture(target, "micromamba", ["64", "aarch64"])?;
    Ok(Release {
        tool: "micromamba",
        project: "mamba-org/micromamba-releases",
        file: format!("micromamba-linux-{architecture}.tar.bz2"),
        version: version.clone(),
        sha256: sha256.clone(),
    })
}

pub fn install(host: &Host, micromamba: &Micromamba) -> Result {
    let target = host.target()?;
    let binary = MicromambaTool::binary(&target);
    let root = MicromambaTool { root_prefix: micromamba.root_prefix.clone().into() }.root(&target);
    let archive = host.download(release(&target, micromamba)?.download())?;
    host.change(&binary, FileChange::Extract { archive, member: "bin/micromamba".into(), mode: 0o755 })?;
    create_base_environment(host, &binary, &root)?;

    let script = target.path("/usr/local/bin", "bin").join(SCRIPT_NAME);
    host.change(
        &script,
        FileChange::Write {
            contents: activation_script(&binary, &root, &micromamba.env_name)?,
            mode: Some(0o755),
        },
    )?;
    if target.prefix.is_some() {
        return Ok(());
    }
    let home = host.on_target().home()?.unwrap_or_else(|| "/root".into());
    for directory in [&home, Path::new("/etc/skel")] {
        host.ensure_line(directory.join(".bashrc"), &format!("source {}", script.display()))?;
    }
    host.change(Path::new("/etc/profile.d").join(SCRIPT_NAME), FileChange::Link { to: script })?;
    host.write("/etc/ld.so.conf.d/conda.conf", format!("{}\n", root.join("lib").display()))
}

fn create_base_environment(host: &Host, binary: &Path, root: &Path) -> Result {
    if host.on_target().is_directory(root.join("conda-meta"))? {
        return Ok(());
    }
    // This file is all that makes an environment. micromamba refuses a folder that is there, and a locked install never runs it.
    if host.target()?.is_locked || host.on_target().exists(root)? {
        return host.write(root.join("conda-meta/history"), "");
    }
    host.run(Command::new(binary).args(["create", "-n", "base"]).env("MAMBA_ROOT_PREFIX", root))
}

/// `/etc/profile.d` is read by dash too, so the script is plain sh.
fn activation_script(binary: &Path, root: &Path, env_name: &str) -> Result<String> {
    let quote = |text: &str| shlex::try_quote(text).map(|quoted| quoted.into_owned());
    let (binary, root, env_name) =
        (quote(&binary.to_string_lossy())?, quote(&root.to_string_lossy())?, quote(env_name)?);
    Ok(format!(
        r#"# Source this file to activate the conda environment.
export MAMBA_ROOT_PREFIX={root}
export MAMBA_DOCKERFILE_ACTIVATE=1
if [ "${{MAMBA_SKIP_ACTIVATE:-}}" != 1 ]; then
  if [ -n "${{BASH_VERSION:-}}" ]; then
    eval "$({binary} shell hook --shell bash)"
  else
    eval "$({binary} shell hook --shell posix)"
  fi
  micromamba activate {env_name}
fi
"#
    ))
}
