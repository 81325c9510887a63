//! A checkout that a package manager installs is upgraded and removed by it too.

use underlay_tests::Root;

const INSTALL: &str = "underlay install-repo app";
const UNINSTALL: &str = "underlay uninstall-repo app";

/// A recipe without debhelper, which is slow. Each package is `NAME: FIELD`, and the first has the two files.
fn add_debian<'a>(root: &'a Root, packages: &[&str]) -> &'a Root {
    let maintainer = "Underlay <tests@repo.test>";
    let mut control = format!("Source: app\nMaintainer: {maintainer}\nBuild-Depends: builder\n");
    let mut rules = String::from(
        "#!/usr/bin/make -f\nclean build build-arch build-indep:\nbinary:\n\ttest ! -e broken\n",
    );
    for (index, package) in packages.iter().enumerate() {
        let (name, field) = package.split_once(": ").unwrap();
        control += &format!("\nPackage: {name}\nArchitecture: all\n{field}\nDescription: test\n");
        rules += &format!("\tmkdir -p {name}/DEBIAN {name}/etc {name}/opt\n");
        if index == 0 {
            rules += &format!(
                "\techo built | tee {name}/opt/app {name}/etc/app.conf\n\techo /etc/app.conf >{name}/DEBIAN/conffiles\n"
            );
        }
        rules += &format!("\tdpkg-gencontrol -p{name} -P{name}\n\tdpkg-deb --build {name} ..\n");
    }
    let changelog = format!(
        "app (1) unstable; urgency=low\n\n  * Test.\n\n -- {maintainer}  Thu, 01 Jan 2026 00:00:00 +0000\n"
    );
    root.write("app/debian/control", control)
        .write("app/debian/changelog", changelog)
        .write("app/debian/rules", rules)
}

/// The packages that dpkg knows and the pristine system does not, with their states.
fn added(root: &Root) -> String {
    let list = |directory| {
        format!("<(dpkg-query --admindir {directory} -Wf '${{Package}}:${{db:Status-Status}}\\n' | sort)")
    };
    let script = format!(
        "comm -13 {} {} | sed s/:installed// | xargs",
        list("/tools/var/lib/dpkg"),
        list("/var/lib/dpkg")
    );
    root.sh(&script).stdout.trim().into()
}

fn with_repository() -> Root {
    let root = Root::isolated();
    root.publish(
        "apt: [{name: builder, Depends: helper}, {name: helper}, {name: runtime}, {name: fan, Depends: app},
               {name: stock, version: '1', files: {opt/app: stock}}]",
    );
    root
}

#[test]
fn debian_packages_come_and_go_with_their_dependencies() {
    let root = with_repository();
    add_debian(&root, &["old: Depends: runtime"]).write("app/broken", "").attempt(INSTALL).fails();
    assert_eq!(added(&root), "");
    root.sh(&format!("rm app/broken; {INSTALL}"));
    assert_eq!(added(&root), "old runtime");
    add_debian(&root, &["app: Depends: runtime"]).sh(INSTALL).says("`old`, which the recipe no longer makes");
    assert_eq!(added(&root), "app runtime");

    root.sh("apt-get install -y fan; echo mine >/etc/app.conf");
    root.attempt(UNINSTALL).fails().says("`fan` needs `app`");
    root.sh(&format!("dpkg --purge fan; {UNINSTALL}")).says("`/etc/app.conf` has been changed");
    assert_eq!(added(&root), "app:config-files");
    assert_eq!(root.read("/etc/app.conf"), "mine\n");
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn the_distributions_package_is_put_back() {
    let root = with_repository();
    root.sh("apt-get update; apt-get install -y stock builder");
    add_debian(&root, &["stock: Depends: runtime"])
        .sh(INSTALL)
        .says("This replaces the installed package `stock` 1");
    root.sh(&format!("{INSTALL} >&2; cat /opt/app")).prints("built");
    root.sh(&format!("{UNINSTALL} >&2; cat /opt/app")).prints("stock");
    assert_eq!(added(&root), "builder helper stock");

    add_debian(&root, &["app: Conflicts: stock"]).sh(INSTALL).says("conflict with `stock`");
    root.sh(&format!("{UNINSTALL} >&2; cat /opt/app")).prints("stock");
    assert_eq!(added(&root), "builder helper stock");
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn offline_a_package_is_built_from_what_is_installed() {
    let root = with_repository();
    add_debian(&root, &["app: Depends: runtime"]).phases(&["repo: {path: app}"]).lock("");
    let install = || root.install("s0 --locked --offline");
    install().fails().says("builder").says("nothing can be fetched offline");
    root.sh("apt-get update; apt-get install -y builder");
    install().fails().says("`runtime`").says("nothing can be fetched offline");
    root.sh("apt-get install -y runtime");
    root.take_requests();
    install().succeeds();
    root.sh(UNINSTALL);
    assert_eq!((added(&root).as_str(), root.take_requests().len()), ("builder helper runtime", 0));
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn a_kill_inside_dpkg_is_recovered_from() {
    for (killed, call, path) in [
        (INSTALL, "openat", "/usr/share/helper/version.dpkg-new"),
        (INSTALL, "openat", "/usr/share/builder/version.dpkg-new"),
        (INSTALL, "?rmdir,unlinkat", "/usr/share/helper"),
        (INSTALL, "openat", "/usr/share/runtime/version.dpkg-new"),
        (INSTALL, "openat", "/opt/app.dpkg-new"),
        (UNINSTALL, "?rmdir,?unlink,unlinkat", "/opt/app"),
        (UNINSTALL, "?rmdir,unlinkat", "/usr/share/runtime"),
        (UNINSTALL, "?unlink,unlinkat", "/etc/app.conf"),
    ] {
        let root = with_repository();
        add_debian(&root, &["app: Depends: runtime"]);
        for (command, expected) in [(INSTALL, "app runtime"), (UNINSTALL, "")] {
            if command == killed {
                root.kill_at(command, call, path);
            }
            let again = root.sh(command);
            assert_eq!(added(&root), expected, "killed at {path}: {again}");
        }
    }
}

#[test]
fn rpm_packages_are_replaced_and_removed() {
    let root = Root::isolated();
    let spec = |name: &str| {
        format!(
            "Name: {name}\nVersion: 1\nRelease: 1\nSummary: test\nLicense: MIT\nBuildArch: noarch\n%description\ntest\n\
             %install\nmkdir %{{buildroot}}/etc; echo built >%{{buildroot}}/etc/app.conf\n%files\n%config(noreplace) /etc/app.conf\n"
        )
    };
    root.sh("rm /etc/os-release; echo ID=fedora >/etc/os-release");
    root.write("app/app.spec", spec("old")).sh(INSTALL);
    root.write("app/app.spec", spec("app")).sh(&format!("{INSTALL} >&2; rpm -qa")).prints("app-1-1.noarch");
    root.sh(&format!("echo mine >/etc/app.conf; {UNINSTALL} >&2; rpm -qa; cat /etc/app.conf.rpmsave"))
        .prints("mine");
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn arch_packages_come_and_go_with_their_dependencies() {
    let root = Root::isolated();
    let pkgbuild = |name: &str, more: &str| {
        format!(
            "pkgname={name}\npkgver=1\npkgrel=1\narch=(any)\n{more}\npackage() {{ install -D /dev/null \"$pkgdir/opt/{name}\"; }}\n"
        )
    };
    root.sh("rm /etc/os-release; echo ID=arch >/etc/os-release; ln -sf /proc/self/mounts /etc/mtab; mkdir -m 777 /srv/arch");
    for name in ["builder", "runtime"] {
        root.write("/srv/arch/PKGBUILD", pkgbuild(name, "")).sh("cd /srv/arch; runuser -u nobody makepkg");
    }
    root.write("/etc/pacman.conf", "[options]\nSigLevel = Never\n[test]\nServer = file:///srv/arch\n");
    root.sh("cd /srv/arch; repo-add test.db.tar.gz *.pkg.tar*");
    let needs = "makedepends=(builder)\ndepends=(runtime)";
    let names = "pacman -Qq | xargs || true";

    root.write("app/PKGBUILD", pkgbuild("old", &format!("{needs}\nbuild() {{ false; }}")))
        .attempt(INSTALL)
        .fails();
    root.sh(names).prints("");
    root.write("app/PKGBUILD", pkgbuild("old", needs))
        .sh(&format!("{INSTALL} >&2; {names}"))
        .prints("old runtime");
    root.write("app/PKGBUILD", pkgbuild("app", needs)).kill_at(INSTALL, "openat", "/opt/app");
    root.sh(&format!("{INSTALL} >&2; {names}")).prints("app runtime");
    root.sh(&format!("{UNINSTALL} >&2; {names}")).prints("");
}

#[test]
fn a_flake_leaves_the_profile_as_it_was() {
    let root = Root::isolated();
    let system = format!("{}-linux", std::env::consts::ARCH);
    let add_flake = |folder: &str, name: &str| {
        let build = format!("/bin/mkdir $out; echo {name} >$out/app");
        let package = format!(
            r#"derivation {{ name = "{name}"; system = "{system}"; builder = "/bin/sh"; args = ["-c" "{build}"]; }}"#
        );
        root.write(
            &format!("{folder}/flake.nix"),
            format!("{{ outputs = _: {{ packages.{system}.default = {package}; }}; }}"),
        )
    };
    root.write(
        "/etc/nix/nix.conf",
        "sandbox = false\nbuild-users-group =\nsubstituters =\nexperimental-features = nix-command flakes\n",
    );
    add_flake("other", "app-0").sh("nix profile install path:/work/other");
    add_flake("app", "app-1").sh(INSTALL).says("This replaces");
    add_flake("app", "renamed-2").sh(&format!("{INSTALL} >&2; cat ~/.nix-profile/app")).prints("renamed-2");
    root.sh(&format!("{UNINSTALL} >&2; cat ~/.nix-profile/app; nix profile list | wc -l")).prints("app-0\n1");
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn a_lent_package_stays_if_the_built_one_needs_it() {
    for flags in ["", "--locked"] {
        let root = with_repository();
        add_debian(&root, &["app: Depends: helper"])
            .phases(&["repo: {path: app, build_packages: [builder, helper]}"])
            .lock("");
        root.install(&format!("s0 {flags}")).succeeds().says("`helper` stays, since `app` needs it");
        assert_eq!(added(&root), "app helper");
    }
}
