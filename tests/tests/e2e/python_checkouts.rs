//! A Python checkout is installed so that it can be removed again, in an environment of its own or in a shared one.

use underlay_tests::Root;

const SETUP: &str = "from setuptools import setup\n\
    setup(name='Greeter.App', version='1', packages=['greeter'],\n\
    entry_points={'console_scripts': ['greet=greeter:main']},\n\
    data_files=[('share/man/man1', ['greet.1']), ('etc/bash_completion.d', ['greet'])])\n";

/// Fails if a file of a RECORD is missing, or has other contents.
const CHECK_RECORDS: &str = r#"
import base64, hashlib, importlib.metadata
files = [file for each in importlib.metadata.distributions() for file in each.files]
for file in files:
    digest = base64.urlsafe_b64encode(hashlib.sha256(file.read_binary()).digest()).decode().rstrip("=")
    assert not file.hash or file.hash.value == digest, file
assert files
"#;

/// Environments borrow the system's pip here, which saves seconds on each.
fn quick_root() -> Root {
    let root = Root::isolated();
    root.sh("rm -r /usr/lib/python3*/ensurepip");
    root
}

fn add_greeter(root: &Root) -> &Root {
    root.write("app/setup.py", SETUP)
        .write("app/greeter/__init__.py", "def main():\n    print('hello')\n")
        .write("app/greeter/old.py", "")
        .write("app/greet.1", ".TH GREET 1\n")
        .write("app/greet", "#!/bin/sh\necho copied\n")
}

/// A checkout whose backend is part of it, and whose command has its name.
fn add_project<'a>(root: &'a Root, name: &str, more: &str) -> &'a Root {
    let pyproject = "[build-system]\nrequires = []\nbuild-backend = 'wheel_backend'\nbackend-path = ['.']\n";
    root.write(&format!("{name}/pyproject.toml"), pyproject)
        .write(
            &format!("{name}/package.json"),
            format!(r#"{{"name": "{name}", "version": "1", "script": "{name}"{more}}}"#),
        )
        .sh(&format!("cp /fixtures/publish/wheel_backend.py {name}"));
    root
}

fn names_in(root: &Root, environment: &str) -> String {
    root.sh(&format!("cd {environment}/lib/*/site-packages; ls | sed -n 's/-.*dist-info//p' | xargs"))
        .stdout
        .trim()
        .into()
}

#[test]
fn a_setup_py_gets_an_environment_that_is_tracked() {
    let root = quick_root();
    let environment = "/usr/local/lib/underlay/venvs/greeter-app";
    add_greeter(&root).write(
        "app/Makefile",
        "PREFIX = /usr/local\ninstall:\n\tinstall -D greet $(DESTDIR)$(PREFIX)/bin/greet\n",
    );
    let before = root.installed_files();
    root.sh("underlay install-repo app >&2; greet; man -w greet; cat /usr/local/share/bash-completion/completions/greet")
        .says_in_order(&["hello", "man1/greet.1", "copied"]);
    root.write("/tmp/check.py", CHECK_RECORDS).sh(&format!("{environment}/bin/python -I /tmp/check.py"));

    let checkout = root
        .sh("mkdir -p app/build/lib/greeter; mv app/greeter/old.py app/build/lib/greeter; find app -ls")
        .stdout;
    root.sh("underlay install-repo app >&2; find app -ls").prints(&checkout);
    root.sh(&format!("greet; find {environment} -name 'old.*'")).prints("hello");

    let installed = root.installed_files();
    root.write("app/setup.py", "import setuptools\nraise SystemExit('no good')");
    root.attempt("underlay install-repo app").fails().says("no good");
    assert_eq!(root.installed_files(), installed);
    root.sh("underlay uninstall-repo app");
    assert_eq!(root.installed_files(), before);
}

#[test]
fn a_shared_environment_loses_what_no_checkout_needs() {
    let root = quick_root();
    root.publish("pip: [{name: common, requires: [deep]}, {name: deep}, {name: single}]");
    add_project(&root, "one", r#", "requires": ["common", "single"]"#);
    add_project(&root, "two", r#", "requires": ["common"]"#);
    let before = root.installed_files();
    root.sh(
        "for name in one two; do underlay install-repo $name --prefix /opt/p >&2; /opt/p/bin/$name; done",
    )
    .prints("1\n1");
    root.write("/tmp/check.py", CHECK_RECORDS).sh("/opt/p/venv/bin/python -I /tmp/check.py");

    root.sh("underlay uninstall-repo one --prefix /opt/p").says("`common` stays, since `two` needs it");
    assert_eq!(names_in(&root, "/opt/p/venv"), "common deep two");
    root.sh("underlay uninstall-repo two --prefix /opt/p; rm -rf ~/.cache");
    assert_eq!(root.installed_files(), before);
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn what_a_pip_section_or_the_user_wants_stays() {
    let root = Root::isolated();
    root.publish("pip: [{name: listed}, {name: edited}, {name: dropped}]");
    add_project(&root, "app", r#", "requires": ["listed", "edited", "dropped"]"#)
        .sh("underlay install-repo app --prefix /opt/p");
    add_project(&root, "app", r#", "requires": ["listed", "edited"]"#)
        .sh("underlay install-repo app --prefix /opt/p");
    assert_eq!(names_in(&root, "/opt/p/venv"), "app edited listed pip setuptools");

    root.phases(&["tools: {python_binary_path: /usr/bin/python3}", "pip: {packages: [{name: listed}]}"]);
    root.install("s0 --prefix /opt/p").succeeds();
    root.sh("echo '# mine' >>$(echo /opt/p/venv/lib/*/site-packages/edited/__init__.py)");
    root.sh("underlay uninstall-repo app --prefix /opt/p")
        .says("`listed` stays, since a pip section needs it")
        .says("edited/__init__.py` stays")
        .says("The environment `/opt/p/venv` stays");
    assert_eq!(names_in(&root, "/opt/p/venv"), "listed pip setuptools");
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn an_install_that_is_not_tracked_is_replaced() {
    for (environment, scripts, flags) in [
        ("/usr/local/lib/underlay/venvs/app", "/usr/local/bin", ""),
        ("/opt/p/venv", "/opt/p/bin", "--prefix /opt/p"),
    ] {
        let root = Root::isolated();
        root.publish("pip: [{name: wheel, real: true}]");
        add_greeter(&root).sh(&format!(
            "python3 -m venv {environment}; {environment}/bin/pip install ./app; rm app/greeter/old.py
             mkdir -p {scripts}; ln -s {environment}/bin/greet {scripts}/greet"
        ));
        let leftovers = "find /usr/local /opt/p -name 'old.*' 2>/dev/null || true";
        root.sh(&format!("underlay install-repo app {flags} >&2; {scripts}/greet; {leftovers}"))
            .prints("hello");
        root.sh(&format!("underlay uninstall-repo app {flags} >&2; find /usr/local /opt -iname 'greet*'"))
            .prints("");
    }
}

#[test]
fn offline_it_uses_what_is_installed_and_names_the_rest() {
    let root = quick_root();
    let install = |more: &str| {
        add_project(&root, "app", more).phases(&["repo: {path: app, options: {A: b}}"]).lock("");
        root.install("s0 --locked --offline")
    };
    install(r#", "late_requires": ["absent"]"#).fails().says("The build needs `absent`");
    install(r#", "requires": ["six"]"#).succeeds();
    root.sh("/usr/local/lib/underlay/venvs/app/bin/python -Ic 'import six, app; print(app.settings)'")
        .prints("{'A': 'b'}");
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn a_kill_while_dependencies_come_or_go_is_recovered_from() {
    let commands =
        ["underlay install-repo app --prefix /opt/p", "underlay uninstall-repo app --prefix /opt/p"];
    let site = "/opt/p/venv/lib/python3.11/site-packages";
    for (killed, call, path) in [
        (0, "openat", "/opt/p/venv/pyvenv.cfg".to_owned()),
        (0, "openat", format!("{site}/needed/__init__.py")),
        (0, "openat", format!("{site}/needed-1.0.dist-info/WHEEL")),
        (0, "openat", "/opt/p/venv/bin/needed".into()),
        (1, "?unlink,unlinkat", format!("{site}/needed/__init__.py")),
        (1, "?rmdir,unlinkat", format!("{site}/needed-1.0.dist-info")),
        (1, "?rename,?renameat,renameat2", "/opt/p/venv".into()),
    ] {
        let root = quick_root();
        root.publish("pip: [{name: needed, version: '1.0', script: needed}]");
        let before = add_project(&root, "app", r#", "requires": ["needed"]"#).installed_files();
        for (number, command) in commands.iter().enumerate() {
            if number == killed {
                root.kill_at(command, call, &path);
            }
            root.sh(command);
            if number == 0 {
                root.sh("/opt/p/bin/app; /opt/p/venv/bin/needed").prints("1\n1.0");
            }
        }
        root.sh("rm -rf ~/.cache");
        assert_eq!(root.installed_files(), before, "killed at {path}");
    }
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn a_dependency_may_not_leave_with_the_build_packages() {
    let root = quick_root();
    let metadata = "usr/lib/python3/dist-packages/lent-1.dist-info/METADATA";
    root.publish(&format!("apt: [{{name: lent, files: {{{metadata}: \"Name: lent\\nVersion: 1\\n\"}}}}]"));
    add_project(&root, "app", r#", "requires": ["lent"]"#)
        .phases(&["repo: {path: app, build_packages: [lent]}"])
        .lock("");
    root.install("s0 --locked")
        .fails()
        .says("lent-1.dist-info`, which is not installed")
        .says("to an earlier phase");
}
