//! The installers of the `tools` section.

use underlay_tests::{MICROMAMBA, Root};

#[test]
fn micromamba_is_installed_alone_and_a_login_shell_activates_it() {
    let root = Root::isolated();
    root.publish("conda: []").phases(&[MICROMAMBA]).install("s0").succeeds();
    root.sh("test -L /bin; test -x /bin/micromamba; test ! -e /info; test -d /opt/conda/conda-meta");
    let show = "-lc 'echo $MAMBA_ROOT_PREFIX $MAMBA_DOCKERFILE_ACTIVATE $CONDA_DEFAULT_ENV'";
    root.sh(&format!("bash {show}; dash {show}; MAMBA_SKIP_ACTIVATE=1 bash {show}"))
        .prints("/opt/conda 1 base\n/opt/conda 1 base\n/opt/conda 1");
    root.sh("grep -c _activate_current_env.sh ~/.bashrc /etc/skel/.bashrc")
        .prints("/root/.bashrc:1\n/etc/skel/.bashrc:1");
    assert_eq!(root.read("/etc/ld.so.conf.d/conda.conf"), "/opt/conda/lib\n");
}

/// Serves a bazel 8 that prints `bazel 8`, under `/github` and as the release site itself.
pub fn serve_bazel(root: &Root) {
    let architecture = if cfg!(target_arch = "aarch64") { "arm64" } else { "x86_64" };
    root.serve().write(
        &format!("/srv/bazelbuild/bazel/releases/download/8/bazel-8-linux-{architecture}"),
        "#!/bin/sh\necho bazel 8\n",
    );
    root.sh("mkdir -p /srv/github; ln -s ../bazelbuild /srv/github/");
}

#[test]
fn bazel_can_be_run_by_everyone() {
    let root = Root::isolated();
    serve_bazel(&root);
    root.phases(&["tools: {bazel: {version: 8}}"])
        .sh("umask 077; underlay install --package-file packages.yml --build-step s0");
    root.sh("stat -c %a /usr/bin/bazel; setpriv --reuid nobody bazel").prints("755\nbazel 8");
}

#[test]
fn a_python_that_is_too_old_for_get_pip_gets_the_script_of_its_own_series() {
    for (oldest, expected) in [("3, 11", "the current script"), ("3, 12", "the script for 3.11")] {
        let root = Root::isolated();
        root.serve()
            .write("/srv/get-pip.py", format!("min_version = ({oldest})\nprint('the current script')\n"));
        root.write("/srv/pip/3.11/get-pip.py", "print('the script for 3.11')");
        root.phases(&["tools: {python_binary_path: /usr/bin/python3, pip: {version: '25.2'}}"]);
        root.install("s0").succeeds().says(expected);
    }
}
