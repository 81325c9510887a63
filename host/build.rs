//! Builds the built-in plugins and lists them for `src/loading/plugins/builtin.rs` to embed.
//!
//! `cargo run` and `cargo install` build no `cdylib` of a workspace, so a nested cargo does.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const BUILT_IN: &[&str] = &[
    "apt",
    "pip",
    "conda",
    "r",
    "tools",
    "repo",
    "makefile",
    "configure",
    "cmake",
    "meson",
    "python",
    "nix",
    "os-packages",
];

/// What the outer cargo sets for its own build, and would mislead the nested one.
const OUTER_SETTINGS: &[&str] = &["RUSTC_WORKSPACE_WRAPPER", "CLIPPY_ARGS", "CARGO_BUILD_BUILD_DIR"];

fn main() -> Result<(), Box<dyn Error>> {
    let workspace = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("..");
    let out_dir = PathBuf::from(env::var("OUT_DIR")?);
    if env::var_os("CARGO_FEATURE_BUILT_IN").is_none() {
        println!("cargo::rerun-if-changed=build.rs");
        return Ok(fs::write(out_dir.join("builtin.rs"), "pub static ALL: [BuiltIn; 0] = [];\n")?);
    }
    let (target, is_release) = (env::var("TARGET")?, env::var("PROFILE")? == "release");
    let profile = if is_release { "release" } else { "debug" };
    // OUT_DIR is PROFILE/build/PACKAGE/out. Beside PROFILE, builds, tests and clippy share one copy.
    let target_dir = out_dir.ancestors().nth(4).ok_or("OUT_DIR is too shallow")?.join("plugins");

    let mut cargo = Command::new(env::var("CARGO")?);
    cargo
        .current_dir(&workspace)
        .args(["build", "--locked", "--target", &target, "--target-dir"])
        .arg(&target_dir);
    cargo.args(BUILT_IN.iter().map(|name| format!("--package=underlay-plugin-{name}")));
    cargo.arg("--package=underlay-describe");
    cargo.args(is_release.then_some("--release"));
    for name in OUTER_SETTINGS {
        cargo.env_remove(name);
    }
    if !cargo.status()?.success() {
        return Err("the built-in plugins did not build".into());
    }

    let built = target_dir.join(&target).join(profile);
    let mut entries = String::new();
    for name in BUILT_IN {
        let library = built.join(format!("libunderlay_plugin_{}.so", name.replace('-', "_")));
        // The libraries of another processor cannot be asked here. The binary then does so when it starts.
        let manifest = if env::var("HOST")? == target { Some(describe(&built, &library)?) } else { None };
        let bytes = format!("const {{ &OnPage(*include_bytes!({library:?})) }}");
        entries += &format!("BuiltIn::new({name:?}, {bytes}, {manifest:?}),\n");
        println!("cargo::rerun-if-changed=../plugins/{name}");
    }
    for input in ["host/describe", "plugin-api", "Cargo.toml", "Cargo.lock"] {
        println!("cargo::rerun-if-changed=../{input}");
    }
    let list = format!("pub static ALL: [BuiltIn; {}] = [\n{entries}];\n", BUILT_IN.len());
    Ok(fs::write(out_dir.join("builtin.rs"), list)?)
}

/// A library's manifest, as JSON.
fn describe(built: &Path, library: &Path) -> Result<String, Box<dyn Error>> {
    let output = Command::new(built.join("underlay-describe")).arg(library).output()?;
    if !output.status.success() {
        return Err(format!(
            "{} did not describe itself: {}",
            library.display(),
            String::from_utf8_lossy(&output.stderr)
        )
        .into());
    }
    Ok(String::from_utf8(output.stdout)?)
}
