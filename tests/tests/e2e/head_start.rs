//! Wheels are compiled and unpacked while dpkg runs. These tests take two cores.

use underlay_tests::{DECLARE_PYTHON, Root};

const WHEELS: &str = r##"[{name: a, requires: [z], files: {own.py: 'word = "plain"', shared.py: 'owner = "a"', broken.py: '('}},
    {name: z, files: {shared.py: 'owner = "z"'}},
    {name: uv, version: 0.9.0, files: {uv-0.9.0.data/scripts/uv: "#!/bin/sh\nexec /opt/peers/bin/uv \"$@\""}}]"##;

fn locked_with_postinst(script: &str) -> Root {
    let root = Root::isolated();
    root.script("postinst", script);
    root.publish(&format!("{{apt: [{{name: slow, postinst: /work/postinst}}], pip: {WHEELS}}}"));
    root.phases(&["apt: {packages: [slow]}", DECLARE_PYTHON, "pip: {packages: [a]}"]).lock("");
    root
}

#[test]
fn what_is_compiled_ahead_is_used_for_the_sources_that_stay() {
    // The script waits for the last of the work, and then marks the code, to show where the installed one is from.
    let root = locked_with_postinst(
        "set -e; timeout 100 sh -c 'until ls /tmp/underlay-scratch*/*/unused/a-1.dist-info; do sleep 0.1; done' 2>/dev/null
         test ! -e /usr/local/lib/python3.11/dist-packages/own.py
         sed -i s/plain/ahead/ /tmp/underlay-scratch*/*/*.bytecode",
    );
    root.install("s0 --locked --cache-dir /cache").succeeds();
    let words = "python3 -c 'import own, shared; print(own.word, shared.owner)'";
    root.sh(words).prints("ahead a");
    root.sh("cat /usr/local/lib/python3.11/dist-packages/a-1.dist-info/RECORD")
        .says("own.cpython")
        .omits("broken.cpython");

    root.sh("rm -r /build_info /usr/local/lib/python3.11/dist-packages/*");
    root.install("s0 --locked --cache-dir /cache").succeeds();
    root.sh(words).prints("ahead a");
}

#[test]
fn a_failed_phase_ends_the_wait_for_a_python_that_never_comes() {
    // A cell's Python is only made in its own phase.
    let root = locked_with_postinst("exit 7");
    root.phases(&["apt: {packages: [slow]}", DECLARE_PYTHON, "pip: {cell: own, packages: [a]}"]).lock("");
    root.install("s0 --locked").fails().says("Failed to process phase 'p0'");
    root.sh("ls /tmp").omits("underlay-scratch");
}
