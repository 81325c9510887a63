//! Installs a checkout with CMake.

#[cfg(test)]
mod tests;

use std::path::{Component, Path};

use underlay_plugin_api::build_system::{self, BuildSystem};
use underlay_plugin_api::{
    Command, FileChange, Host, Layer, Offer, Plugin, Result, SourceLayer, Stage, conventions, cores,
    export_plugin,
};

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("cmake", env!("CARGO_PKG_VERSION"), Layer::new("cmake", 102)).source_layer(CMake)
}

struct CMake;

impl SourceLayer for CMake {
    const CAPABILITIES: &'static [&'static str] = &[conventions::MAKE_INSTALL];

    fn offer(&self, host: &Host, checkout: &Path) -> Result<Offer> {
        BuildSystem::CMake.offer(host, checkout)
    }

    fn install(&self, host: &Host, checkout: &Path) -> Result {
        let stage = Stage::open(host)?;
        let source = stage.copy_checkout(host)?;
        let build = host.build_directory("cmake")?;
        let text = BuildSystem::CMake.text(host, checkout)?;
        forget_earlier_build(host, checkout, &source)?;

        let cmake = Command::new("cmake").in_directory(&build);
        let mut configure = cmake.clone().arg("-S").arg(&source).arg("-B").arg(&build);
        if host.find_program("make")?.is_none() {
            configure = configure.args(["-G", "Ninja"]);
        }
        // Of two definitions, the later counts.
        let options = stage.options.iter().map(|(name, value)| format!("-D{}={value}", variable(name)));
        host.run(configure.args(defaults(host, &stage, &text)?).args(options))?;
        warn_of_unknown_options(host, &stage, &build, &text)?;

        host.run(cmake.clone().arg("--build").arg(&build).arg("--parallel").arg(cores().to_string()))?;
        stage.run_install(host, [cmake.arg("--install").arg(&build).env("DESTDIR", &stage.directory)])
    }
}

/// Users of CMake write the `-D` out of habit.
fn variable(option: &str) -> &str {
    option.strip_prefix("-D").unwrap_or(option)
}

fn defaults(host: &Host, stage: &Stage, text: &str) -> Result<Vec<String>> {
    let mut defaults = vec![
        "-DCMAKE_BUILD_TYPE=Release".into(),
        format!("-DCMAKE_INSTALL_PREFIX={}", stage.prefix.display()),
    ];
    let libraries = stage.prefix.join(stage.option("CMAKE_INSTALL_LIBDIR").unwrap_or("lib"));
    if let Some(path) = build_system::run_path(host, &libraries)? {
        // Some distributions have CMake choose `lib64`.
        let other = stage.prefix.join("lib64");
        defaults.push(format!("-DCMAKE_INSTALL_RPATH={};{}", path.display(), other.display()));
    }
    // CMake warns of a definition that a project has no use for.
    let text = text.to_lowercase();
    if text.contains("build_testing") || text.contains("include(ctest)") {
        defaults.push("-DBUILD_TESTING=OFF".into());
    }
    if build_system::forbids_downloads(host)? {
        if text.contains("fetchcontent") || text.contains("cpmaddpackage") {
            host.info("CMake's FetchContent may download nothing, since the install is locked or offline");
            defaults.push("-DFETCHCONTENT_FULLY_DISCONNECTED=ON".into());
        }
        if text.contains("externalproject_add") || text.contains("file(download") {
            host.warn("This project's CMake files can download during the build, which no lockfile covers");
        }
    }
    Ok(defaults)
}

/// A build in the checkout itself leaves files such as `config.h`, which the compiler would find before the new ones.
fn forget_earlier_build(host: &Host, checkout: &Path, copy: &Path) -> Result {
    if !host.on_machine().exists(checkout.join("CMakeCache.txt"))? {
        return Ok(());
    }
    let record = host.read(checkout.join("CMakeFiles/Makefile.cmake"))?.unwrap_or_default();
    let products = record.lines().skip_while(|line| !line.contains("CMAKE_MAKEFILE_PRODUCTS")).skip(1);
    let products = products.map_while(|line| line.trim().strip_prefix('"')?.strip_suffix('"'));
    let is_inside =
        |name: &&str| Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
    let products =
        products.filter(is_inside).filter(|name| !name.is_empty() && !name.contains("CMakeFiles/"));
    for name in products.chain(["CMakeCache.txt", "CMakeFiles"]) {
        host.change(copy.join(name), FileChange::Remove)?;
    }
    Ok(())
}

/// CMake's own warning is lost among the lines of the build.
fn warn_of_unknown_options(host: &Host, stage: &Stage, build: &Path, text: &str) -> Result {
    let cache = host.read(build.join("CMakeCache.txt"))?.unwrap_or_default();
    for name in stage.options.iter().map(|(name, _)| variable(name)) {
        let is_undeclared = cache.contains(&format!("\n{name}:UNINITIALIZED="));
        let is_cmakes_own =
            name.starts_with("CMAKE_") || name.ends_with("_ROOT") || name == "BUILD_SHARED_LIBS";
        let mut words =
            text.split(|character: char| !character.is_alphanumeric() && !"_-".contains(character));
        if is_undeclared && !is_cmakes_own && !words.any(|word| word == name) {
            build_system::warn_of_unknown_option(host, name, "the project's CMake files");
        }
    }
    Ok(())
}
