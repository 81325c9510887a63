//! Sources whose backends are asked while locking, and what a build or a wheel turns out to miss.

use underlay_tests::{DECLARE_PYTHON, Root};

const AS_NOBODY: &str = "HOME=/tmp/home setpriv --reuid nobody --regid nogroup --clear-groups";
/// Its postinst compiles a real library in the place of the empty file.
pub const LIBRARY_AND_HEADER: &str = "
- {name: libz9, files: {usr/lib/libz9.so.1: ''}, postinst: 'echo \"int z(){return 9;}\" | gcc -shared -Wl,-soname,libz9.so.1 -o /usr/lib/libz9.so.1 -x c -'}
- {name: libz9-dev, Depends: libz9, files: {usr/include/z9.h: 'int z();', usr/lib/libz9.so: 'INPUT(libz9.so.1)'}}
- {name: unrelated, files: {usr/include/deep/z9.h: ''}}";
const EXTENSION: &str = "
- {name: setuptools, real: true}
- {name: wheel, real: true}
- name: a
  setup: 'import setuptools as s; s.setup(name=\"a\", version=\"1\", ext_modules=[s.Extension(\"a\", [\"a.c\"], libraries=[\"z9\"])])'
  files: {a.c: \"#include <z9.h>\\nint f() { return z(); }\"}";

fn pip(root: &Root, keys: &str) {
    root.phases(&[DECLARE_PYTHON, &format!("pip: {{{keys}}}")]);
}

#[test]
fn nobody_locks_a_legacy_source_and_a_git_url_on_a_system_with_no_python_and_no_git() {
    let root = Root::bare();
    // The build starts Python again, and imports modules that need libraries which the system lacks.
    root.write(
        "/tmp/own/setup.py",
        "import setuptools, subprocess, sys
subprocess.run([sys.executable, '-c', 'import ctypes, pyexpat, setuptools, sqlite3, ssl'], check=True)
setuptools.setup(name='own', version=subprocess.getoutput('git describe --tags'), install_requires=['docopt==0.6.2'])",
    );
    root.sh("cd /tmp/own
             PATH=$PATH:/tools/usr/bin
             git init -q; git add .; git -c user.name=t -c user.email=t@repo.test commit -qm one; git tag 2.5
             chown -R nobody /tmp/own /work");
    root.phases(&[
        "apt: {packages: [{name: ca-certificates}, {name: python3-pip}]}",
        DECLARE_PYTHON,
        "pip: {packages: [{name: own, url: 'git+file:///tmp/own'}]}",
    ]);
    let before = root.changes();
    let run = root.sh(&format!("{AS_NOBODY} underlay lock --package-file packages.yml --format json"));
    let run = run.says("Running the code of `docopt` 0.6.2").omits("unverified");
    assert_eq!(
        Vec::from_iter(run.locked().into_iter().filter(|row| row.starts_with("pip"))),
        ["pip docopt 0.6.2", "pip own 2.5"]
    );
    let after = root.changes();
    let new = after.lines().filter(|line| !before.contains(line) && !line.starts_with("tmp/home"));
    assert_eq!(Vec::from_iter(new.filter_map(|line| line.split(' ').next())), ["work/packages.lock"]);
}

#[test]
fn an_answer_is_cached_and_no_build_runs_no_code() {
    let root = Root::isolated();
    root.publish("pip: [{name: a, sdist: true, dynamic: true, requires: [b]}, {name: b}, {name: c, sdist: true, dynamic: true, egg_info: [b]}]");
    pip(&root, "packages: [{name: a}]");
    for command in ["lock", "conflicts"] {
        root.underlay(&format!("{command} --no-build")).fails().says_in_order(&[
            "`a` 1",
            "`--no-build` forbids",
            "`requires`",
        ]);
    }
    pip(&root, "packages: [{name: c}]");
    let run = root
        .underlay("lock --no-build --format json")
        .succeeds()
        .says("`c` 1 is unverified")
        .omits("Running");
    assert_eq!(run.locked(), ["pip b 1", "pip c 1"]);
    assert!(!root.has("/tmp/builds"));

    pip(&root, "packages: [{name: a}]");
    root.underlay("lock").succeeds().says("Running the code of `a` 1");
    for flags in ["", "--no-build", "--offline"] {
        root.sh("rm packages.lock");
        assert_eq!(root.lock(flags), ["pip a 1", "pip b 1"]);
    }
    assert_eq!(root.read("/tmp/builds"), "a\n");
}

#[test]
fn only_the_code_of_a_release_that_a_solution_has_is_run() {
    let root = Root::isolated();
    root.publish("pip: [{name: a, sdist: true, dynamic: true}, {name: b, requires: [c==1]}, {name: c}, {name: c, version: 2}]");
    pip(&root, "packages: [{name: a}, {name: b}, {name: c, version: 2}]");
    root.underlay("lock").fails().says("Only one version of `c`").omits("Running");
}

#[test]
fn each_kind_of_evidence_gives_an_unverified_entry_that_the_install_checks() {
    let source = "name: a, sdist: true, dynamic: true, needs_program: a-config, requires: [b, 'c>1']";
    for (published, entry) in [
        (format!("{{{source}, egg_info: [b]}}"), "{name: a}"),
        (format!("{{{source}}}, {{name: a, tag: py3-none-win_amd64, requires: [b]}}"), "{name: a}"),
        (format!("{{{source}, egg_info: [nowhere]}}"), "{name: a, requires: [b]}"),
    ] {
        let root = Root::isolated();
        root.publish(&format!("pip: [{published}, {{name: b}}, {{name: c}}, {{name: c, version: 2}}]"));
        pip(&root, &format!("packages: [{entry}]"));
        let run = root
            .underlay("lock --format json")
            .succeeds()
            .says_in_order(&["`a` 1 is unverified", "a-config"]);
        assert_eq!(run.locked(), ["pip a 1", "pip b 1"]);
        assert_eq!(run.json()["packages"][0]["unverified"], true);
        assert!(root.read("packages.lock").contains("unverified: true"));

        root.script("/usr/bin/a-config", "");
        // The second time, the wheel comes from the cache.
        for _ in 0..2 {
            let run = root.install("s0 --locked --cache-dir /cache").fails();
            run.says_in_order(&["`a` 1", "it needs `c>1`", "`requires: ['b', 'c>1']`"]);
            root.attempt("pip show b").fails();
        }
        root.sh("rm /usr/bin/a-config");
        pip(&root, "packages: [{name: a, requires: ['b', 'c>1']}]");
        assert_eq!(root.lock(""), ["pip a 1", "pip b 1", "pip c 2"]);
        root.script("/usr/bin/a-config", "").install("s0 --locked").succeeds();
        root.sh("python3 -c 'import a, b, c'");
    }
}

#[test]
fn the_install_checks_extras_and_versions_and_tools_that_were_not_known() {
    for (package, message) in [
        (r#"requires: ['b; extra == "x"']"#, "it needs `b`, which the lockfile lacks"),
        ("requires: ['c<2']", "it needs `c<2`, and would get 2"),
        ("late_requires: [b]", "its build asks for `b`, which the lockfile lacks"),
    ] {
        let root = Root::isolated();
        root.publish(&format!(
            "pip: [{{name: a, sdist: true, dynamic: true, egg_info: [], {package}}}, {{name: top, requires: ['a[x]', c]}},
                   {{name: b}}, {{name: c}}, {{name: c, version: 2}}]"
        ));
        pip(&root, "packages: [{name: top}]");
        root.lock("--no-build");
        root.install("s0 --locked").fails().says(message);
    }
}

#[test]
fn the_hints_name_the_apt_packages_that_make_a_build_and_its_module_work() {
    for flags in ["", "--locked"] {
        let root = Root::isolated();
        root.publish(&format!("apt:{LIBRARY_AND_HEADER}\npip:{EXTENSION}"));
        let install = || root.underlay("lock").succeeds().and(root.install(&format!("s0 {flags}")));
        pip(&root, "packages: [{name: a}]");
        install().fails().says_in_order(&[
            "The header `z9.h` is in the apt package `libz9-dev`",
            "`build_packages: [libz9-dev]`",
        ]);

        let section = "pip: {build_packages: [libz9-dev], packages: [{name: a}]}";
        root.phases(&[DECLARE_PYTHON, section]);
        root.lock("");
        // The second time, the package is installed already.
        for _ in 0..2 {
            root.install(&format!("s0 {flags}"))
                .fails()
                .says_in_order(&["`a` needs `libz9.so.1`", "`- {name: libz9}`"]);
        }

        root.phases(&["apt: {packages: [{name: libz9}]}", DECLARE_PYTHON, section]);
        install().succeeds().omits("needs `lib");
        root.sh("python3 -c 'import ctypes, importlib.util as u; assert ctypes.CDLL(u.find_spec(\"a\").origin).f() == 9'");
        root.attempt("dpkg -s libz9-dev").fails();
    }
}

#[test]
fn a_published_wheel_that_misses_a_library_gets_a_warning() {
    let root = Root::isolated();
    root.publish(&format!("apt:{LIBRARY_AND_HEADER}\npip:{EXTENSION}"));
    root.sh(
        "dpkg -i /srv/apt/pool/libz9*; pip wheel -q /srv/pip/files/a-1.tar.gz; dpkg --purge libz9 libz9-dev",
    );
    let wheel = root.sh("echo /work/a-1-*.whl").stdout;
    pip(&root, &format!("packages: [{{name: a, url: 'file://{}'}}]", wheel.trim()));
    root.lock("");
    root.install("s0 --locked")
        .succeeds()
        .says_in_order(&["warning: `a` needs `libz9.so.1`", "`- {name: libz9}`"]);
}

#[test]
fn uv_installs_as_pip_does_whatever_its_variables_say() {
    let root = Root::isolated();
    root.publish(
        "pip: [{name: a, requires: [b]}, {name: b, version: '1.0', inner_version: 1.0+build7}, {name: d},
               {name: y, requires: [z], files: {shared.py: 'owner = 1'}}, {name: z, files: {shared.py: 'owner = 2'}},
               {name: uv, version: 0.9.0, files: {uv-0.9.0.data/scripts/uv: \"#!/bin/sh\\nexec /opt/peers/bin/uv \\\"$@\\\"\"}}]",
    );
    root.steps(&[
        &[DECLARE_PYTHON, "pip: {packages: [{name: a}, {name: y}]}"],
        &["pip: {packages: [{name: d}]}"],
    ])
    .lock("");
    root.write("exclude.txt", "a").write("bound.txt", "y==9");
    for step in ["s0", "s1"] {
        root.sh(&format!(
            "UV_EXCLUDE=exclude.txt UV_CONSTRAINT=bound.txt UV_OVERRIDE=bound.txt \
             underlay install --locked --package-file packages.yml --build-step {step}"
        ))
        .says("uv pip install");
    }
    root.sh("python3 -c 'import a, b, d, shared; assert shared.owner == 1'");
}
