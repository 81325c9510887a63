//! The real conda-forge, with its own Python, conda and mamba.

use underlay_tests::{DECLARE_CONDA_PYTHON, MICROMAMBA, Root, conda};

#[test]
fn pip_keeps_to_a_locked_environment_and_conda_and_mamba_carry_on_from_it() {
    let root = Root::bare();
    root.release_as_micromamba("#!/bin/false").steps(&[
        &[MICROMAMBA, &conda::phase("conda-forge", "python=3.12 numpy=1.26 conda mamba jq oniguruma")],
        &[DECLARE_CONDA_PYTHON, "pip: {packages: [{name: contourpy}]}"],
        &[
            "tools: {mamba_binary_path: /opt/conda/bin/mamba, conda_binary_path: /opt/conda/bin/conda}",
            "conda: {binary: Mamba, packages: [{name: ripgrep}]}",
            "conda: {binary: Conda, packages: [{name: make}]}",
        ],
    ]);
    root.lock("");
    root.install("s0 --locked").succeeds();
    for tool in ["conda", "mamba"] {
        let run = |args: &str| root.sh(&format!("/opt/conda/bin/{tool} {args} --prefix /opt/conda"));
        assert_eq!(conda::builds_among(&run("list --json").json()), root.locked_builds(), "{tool}");
        // jq needs it, and the file lists it too.
        run("remove --dry-run --yes jq").says("jq").omits("oniguruma");
    }
    root.sh("/opt/conda/bin/conda doctor")
        .says("no packages with altered files")
        .says("no packages with missing files")
        .says("environment is consistent");

    root.install("s1 --locked").succeeds();
    root.install("s2").succeeds();
    root.sh("cd /opt/conda/bin; ./pip check; ./rg --version; ./make --version
             ./python -c 'import contourpy._contourpy, numpy.linalg, ssl; print(\"numpy\", numpy.__version__)'")
        .says("numpy 1.26.");
}
