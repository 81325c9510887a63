//! Each layer's recipe installs a file of its own, so the files show which layers ran.

use underlay_tests::Root;

const MAKEFILE: &str = "PREFIX ?= /usr/local\ntool:\n\techo made >tool\ninstall: tool\n\tinstall -D tool $(PREFIX)/share/by-make\n";

fn with_makefile() -> Root {
    let root = Root::isolated();
    root.write("app/Makefile", MAKEFILE);
    root
}

fn add_python(root: &Root) -> &Root {
    let pyproject = "[project]\nname = 'app'\n[build-system]\nrequires = []\nbuild-backend = 'wheel_backend'\nbackend-path = ['.']\n";
    root.write("app/package.json", r#"{"name": "app", "version": "1", "script": "by-python"}"#);
    root.write("app/pyproject.toml", pyproject).sh("cp /fixtures/publish/wheel_backend.py app");
    root
}

fn add_flake<'a>(root: &'a Root, version: &str) -> &'a Root {
    let system = format!("{}-linux", std::env::consts::ARCH);
    let build = format!("/bin/mkdir -p $out/share; echo {version} >$out/share/by-nix");
    let package = format!(
        r#"derivation {{ name = "app-{version}"; system = "{system}"; builder = "/bin/sh"; args = ["-c" "{build}"]; }}"#
    );
    root.write("/etc/nix/nix.conf", "sandbox = false\nbuild-users-group =\nsubstituters =\n");
    root.write("app/flake.nix", format!("{{ outputs = _: {{ packages.{system}.default = {package}; }}; }}"))
}

fn add_debian<'a>(root: &'a Root, folder: &str) -> &'a Root {
    let maintainer = "Underlay <tests@repo.test>";
    let control = format!(
        "Source: app\nMaintainer: {maintainer}\nBuild-Depends: debhelper-compat (= 13), builder\n\n\
         Package: app\nArchitecture: all\nDepends: runtime\nDescription: test\n"
    );
    root.publish("apt: [{name: builder}, {name: runtime}]")
        .write(&format!("{folder}/control"), control)
        .write(&format!("{folder}/changelog"), format!("app (1) unstable; urgency=low\n\n  * Test.\n\n -- {maintainer}  Thu, 01 Jan 2026 00:00:00 +0000\n"))
        .write(&format!("{folder}/rules"), "#!/usr/bin/make -f\n%:\n\tdh $@\noverride_dh_auto_install:\n\tinstall -D tool debian/app/usr/share/by-package\n")
}

/// Installs twice, and lists the layers whose files arrived.
fn arrivals(root: &Root) -> String {
    root.sh("underlay install-repo app; underlay install-repo app");
    let places =
        "/usr/local/share/by-make /usr/local/bin/by-python ~/.nix-profile/share/by-nix /usr/share/by-package";
    root.sh(&format!("for file in {places}; do if [ -e $file ]; then printf '%s ' ${{file##*-}}; fi; done"))
        .stdout
        .trim()
        .into()
}

/// Those of os-packages, nix, python and makefile. None of these checkouts has another build system.
fn verdicts(root: &Root, flags: &str) -> String {
    let plan = root.attempt(&format!("underlay install-repo app --dry-run --format json {flags}")).json();
    let decisions = plan["decisions"].as_array().unwrap();
    let mut verdicts = Vec::from_iter(decisions.iter().map(|decision| decision["verdict"].as_str().unwrap()));
    assert_eq!(Vec::from_iter(verdicts.drain(3..6)), ["unsupported"; 3], "meson, cmake and configure");
    verdicts.join(" ")
}

#[test]
fn only_makefile() {
    assert_eq!(arrivals(&with_makefile()), "make");
}

#[test]
fn python_and_makefile() {
    let root = with_makefile();
    add_python(&root).sh("echo '# make install' >>app/pyproject.toml");
    assert_eq!(arrivals(&root), "make python");
    root.sh("by-python").prints("1");
}

#[test]
fn python_shadows_makefile() {
    let root = Root::isolated();
    add_python(&root).write(
        "app/Makefile",
        "PYTHON := $(shell which python3)\ninstall:\n\t$(PYTHON) -m pip install --break-system-packages .\n",
    );
    assert_eq!(verdicts(&root, ""), "unsupported unsupported run shadowed");
    assert_eq!(arrivals(&root), "python");
    root.attempt("cd /; python3 -c 'import app'").fails();
}

#[test]
fn nix_shadows_python_makefile() {
    let root = with_makefile();
    assert_eq!(arrivals(add_flake(add_python(&root), "1")), "nix");
    add_flake(&root, "2").sh("underlay install-repo app >&2; cat ~/.nix-profile/share/by-nix").prints("2");
}

#[test]
fn os_packages_shadow_all() {
    let root = with_makefile();
    add_debian(add_flake(add_python(&root), "1"), "app/debian");
    let before = root.sh("touch stranger_1_all.deb; find /work").stdout;
    assert_eq!(verdicts(&root, ""), "run shadowed shadowed shadowed");
    assert_eq!(arrivals(&root), "package");
    root.sh("dpkg-query -W | grep -wE '^app|^builder|^runtime'").prints("app\t1\nruntime\t1");
    root.sh("find /work").prints(&before);
}

#[test]
fn a_debian_recipe_may_be_under_packaging() {
    assert_eq!(arrivals(add_debian(&with_makefile(), "app/packaging/debian")), "package");
}

#[test]
fn an_rpm_spec_is_built_from_the_checkout() {
    let root = with_makefile();
    let spec = "Name: app\nVersion: 1\nRelease: 1\nSummary: test\nLicense: MIT\nBuildArch: noarch\n\
        Source0: https://repo.test/v%{version}.tar.gz\n%description\ntest\n%prep\n%autosetup -n app-release\n%build\nmake\n\
        %install\ninstall -D -m 644 tool %{buildroot}/usr/share/by-package\n%files\n/usr/share/by-package\n";
    root.write("app/packaging/rpm/app.spec", spec)
        .sh("rm /etc/os-release; echo 'ID=rocky\nID_LIKE=fedora' >/etc/os-release");
    assert_eq!(arrivals(&root), "package");
    root.sh("rpm -q app; ls app").prints("app-1-1.noarch\nMakefile\npackaging");
}

#[test]
fn a_pkgbuild_is_built_by_an_unprivileged_user() {
    let root = with_makefile();
    let pkgbuild = "pkgname=app\npkgver=1\npkgrel=1\narch=(any)\nbuild() { id -u >\"$startdir/tool\"; }\n\
        package() { install -D \"$startdir/tool\" \"$pkgdir/usr/share/by-package\"; }\n";
    root.write("app/PKGBUILD", pkgbuild)
        .sh("rm /etc/os-release; echo ID=arch >/etc/os-release; ln -sf /proc/self/mounts /etc/mtab");
    assert_eq!(arrivals(&root), "package");
    root.sh("pacman -Q app; cat /usr/share/by-package").prints("app 1-1\n65534");
}

#[test]
fn a_layer_that_cannot_work_here_says_why_and_shadows_nothing() {
    let root = with_makefile();
    add_debian(add_flake(add_python(&root), "1"), "app/debian");
    assert_eq!(verdicts(&root, "--skip os-packages"), "unsupported run shadowed shadowed");
    root.sh("underlay install-repo app --prefix /opt/app").says_in_order(&[
        "LAYER",
        "VERDICT",
        "cannot honour `--prefix`",
    ]);
    root.sh("/opt/app/bin/by-python; cat /opt/app/share/by-make").prints("1\nmade");

    root.sh("rm /usr/bin/dpkg-buildpackage; sed -i s/packages/devShells/ app/flake.nix; underlay install-repo app --dry-run")
        .says_in_order(&["`dpkg-buildpackage` is not on PATH", "no default package"]);
    assert_eq!(verdicts(&root, ""), "unsupported unsupported run run");
    root.attempt("underlay install-repo /srv").fails().says("No layer can install").says("no Makefile");
}

#[test]
fn a_python_project_goes_into_the_active_environment() {
    let root = Root::isolated();
    add_python(&root).sh(
        "python3 -m venv --without-pip env; . env/bin/activate; underlay install-repo app; env/bin/by-python",
    );
    assert!(!root.has("/usr/local/bin/by-python"));
}

#[test]
fn a_dry_run_runs_none_of_the_checkouts_code() {
    let root = Root::isolated();
    root.write("app/Makefile", "$(shell touch /work/ran)\ninstall:\n\t+touch /work/ran\n")
        .write("app/setup.py", "import setuptools\nopen('/work/ran', 'w')")
        .write("app/pip.py", "open('/work/ran', 'w')")
        .write("app/PKGBUILD", "pkgname=app\ntouch /work/ran")
        .write("app/app.spec", "%(touch /work/ran)\n%description");
    add_debian(add_flake(&root, "1"), "app/debian").sh("rm /etc/os-release");
    for (id, flags) in [("debian", ""), ("fedora", ""), ("arch", ""), ("other", ""), ("other", "--skip nix")]
    {
        let before = root.write("/etc/os-release", format!("ID={id}")).changes();
        root.sh(&format!("cd app; underlay install-repo . --dry-run {flags}")).says("run");
        assert_eq!(root.changes(), before);
    }
}

#[test]
fn a_failed_layer_stops_the_run() {
    let root = with_makefile();
    add_python(&root).write("app/package.json", r#"{"broken": true}"#);
    root.attempt("underlay install-repo app").fails().says("The `python` layer failed").says("--skip python");
    assert!(!root.has("/usr/local/share/by-make"));
}

#[test]
fn a_git_revision_installs_from_the_command_line_and_from_a_phase() {
    let root = with_makefile();
    root.sh("cd app; git init -q; git add .; export EMAIL=tests@repo.test; git commit -qm one; git tag v1; sed -i s/made/later/ Makefile; git commit -qam two");
    root.sh("underlay install-repo file:///work/app --rev v1 --prefix p >&2; cat p/share/by-make")
        .prints("made");
    root.attempt("underlay install-repo file:///work/app --rev v9").fails().says("has no revision `v9`");

    root.steps(&[&["repo: {url: 'file:///work/app', rev: v1}"], &["repo: {path: app}"]]);
    for (step, expected) in [("s0", "made\n"), ("s1", "later\n")] {
        root.install(step).succeeds();
        assert_eq!(root.read("/usr/local/share/by-make"), expected);
        // The address and the folder are two checkouts, and one may not overwrite the other.
        root.sh("underlay uninstall-repo app");
    }
    root.sh("cat /build_info/packages/history/s0").says("rev: v1");
}

#[test]
fn an_install_target_is_found_exactly_when_make_finds_one() {
    let root = Root::isolated();
    root.write("app/mk/rules.mk", "all install :\n\t@true\n")
        .write("app/sub/Makefile", "install:\n\t@true\n");
    for text in [
        "include mk/rules.mk",
        "TOP := $(dir $(lastword $(MAKEFILE_LIST)))\n-include absent.mk $(wildcard $(TOP)mk/*.mk)",
        "GOALS = all \\\n  install\n$(GOALS): ; @true",
        "\u{feff}install::\r\n\t@true\r\n",
        "%:\n\t$(MAKE) -C sub $@",
        "ifndef ABSENT\ninstall:\nendif",
        "ifeq ($(shell echo a),a)\ninstall:\nendif",
        "ifeq ($(shell echo a),a)\nOK = yes\nelse\nOK = no\nendif\nifeq ($(OK),yes)\ninstall:\nendif",
        ".RECIPEPREFIX = >\nall:\n>echo install: x",
        "install := x",
        "install-docs:\n\t@true",
        "install: CFLAGS = -g",
        "# install:\nall: # \\\ninstall:",
        "all:\n\tinstall: a",
        "define HELP\ninstall: installs\nendef",
        "OS = a\nifeq ($(OS), b)\ninstall:\nelse ifeq '$(OS)' 'c'\ninstall:\nendif",
    ] {
        root.write("app/GNUmakefile", text).write("app/Makefile", "install:");
        let make_finds_it = root.attempt("make -C app -n install").status == Some(0);
        assert_eq!(verdicts(&root, "").ends_with(" run"), make_finds_it, "{text}");
    }
}
