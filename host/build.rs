//! Builds the built-in plugins and lists them for `src/plugins/builtin.rs` to embed.
//!
//! `cargo run` and `cargo install` build no `cdylib` of a workspace, so a nested cargo does.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const BUILT_IN: &[&str] =
    &["apt", "pip", "conda", "r", "tools", "repo", "makefile", "python", "nix", "os-packages"];

/// What the outer cargo sets for its own build, and would mislead the nested one.
const OUTER_SETTINGS: &[&str] = &["RUSTC_WORKSPACE_WRAPPER", "CLIPPY_ARGS", "CARGO_BUILD_BUILD_DIR"];

fn main() -> Result<(), Box<dyn Error>> {
    let workspace = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("..");
    let out_dir = PathBuf::from(env::var("OUT_DIR")?);
    let (target, is_release) = (env::var("TARGET")?, env::var("PROFILE")? == "release");
    let profile = if is_release { "embedded" } else { "debug" };
    // OUT_DIR is PROFILE/build/PACKAGE/out. Beside PROFILE, builds, tests and clippy share one copy.
    let target_dir = out_dir.ancestors().nth(4).ok_or("OUT_DIR is too shallow")?.join("plugins");

    let mut cargo = Command::new(env::var("CARGO")?);
    cargo
        .current_dir(&workspace)
        .args(["build", "--locked", "--target", &target, "--target-dir"])
        .arg(&target_dir);
    cargo.args(BUILT_IN.iter().map(|name| format!("--package=underlay-plugin-{name}")));
    cargo.args(is_release.then_some("--profile=embedded"));
    for name in OUTER_SETTINGS {
        cargo.env_remove(name);
    }
    if !cargo.status()?.success() {
        return Err("the built-in plugins did not build".into());
    }

    let mut entries = String::new();
    for name in BUILT_IN {
        let file = format!("libunderlay_plugin_{}.so", name.replace('-', "_"));
        let library = target_dir.join(&target).join(profile).join(file);
        entries += &format!("({name:?}, include_bytes!({library:?})),\n");
        println!("cargo::rerun-if-changed=../plugins/{name}");
    }
    for input in ["plugin-api", "Cargo.toml", "Cargo.lock"] {
        println!("cargo::rerun-if-changed=../{input}");
    }
    Ok(fs::write(out_dir.join("builtin.rs"), format!("&[\n{entries}]"))?)
}
