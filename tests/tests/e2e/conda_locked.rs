//! Locked installs of conda packages, beside py-rattler's.

use underlay_tests::conda::DESCRIBE_FILES;
use underlay_tests::{MICROMAMBA, Root};

const PLACEHOLDER: &str = "/opt/anaconda1anaconda2anaconda3";
/// What a later solve or removal reads of each record.
const DESCRIBE_RECORDS: &str = "/opt/peers/bin/python -c 'import glob, rattler
for path in sorted(glob.glob(\"/opt/conda/conda-meta/*.json\")):
    r = rattler.PrefixRecord.from_path(path)
    print(r.name, r.version, r.build, r.depends, r.sha256, r.md5, r.size, r.url.split(\"/main/\")[1], r.file_name, sorted(r.files))'";

fn conda(packages: &str) -> String {
    format!("conda: {{channels: [main], packages: [{packages}]}}")
}

#[test]
fn an_environment_is_py_rattlers_file_for_file_and_its_programs_run() {
    let root = Root::isolated();
    root.write("where.c", format!("#include <stdio.h>\nint main() {{ puts(\"{PLACEHOLDER}/share\"); }}"))
        .sh("gcc -o where where.c");
    root.publish(&format!(
        r##"conda:
- {{name: python, version: 3.11.2, real: true}}
- name: msgpack-python
  zipped: true
  depends: [python]
  copies: {{lib/python3.11/site-packages/msgpack: /opt/peers/lib/python3.11/site-packages/msgpack}}
- {{name: first, files: {{share/both: first}}}}
- name: tool
  dist: tool
  depends: [first]
  entry_points: ['tool = tool:main']
  copies: {{bin/where: /work/where}}
  files:
    share/both: second
    etc/tool.conf: "home={PLACEHOLDER}\n"
    etc/conda/activate.d/tool.sh: export TOOL_HOME=activated
    bin/.tool-post-link.sh: 'echo "$PKG_NAME $PKG_VERSION $TOOL_HOME $(where)" >"$PREFIX/linked"; echo Welcome >>"$PREFIX/.messages.txt"'"##
    ));
    root.phases(&[MICROMAMBA, &conda("{name: tool}, {name: msgpack-python}")]).lock("");
    root.install("s0 --locked")
        .succeeds()
        .says("`tool` overwrites `share/both` of `first`")
        .says("Welcome")
        .omits("Executing: /bin/micromamba");
    let ours = [DESCRIBE_FILES, DESCRIBE_RECORDS].map(|script| root.sh(script).stdout);
    root.sh("cd /opt/conda; bin/python -c 'from msgpack._cmsgpack import Packer; print(Packer().pack(1))'; bin/tool; cat linked etc/tool.conf share/both")
        .prints("b'\\x01'\nconda 1\ntool 1 activated /opt/conda/share\nhome=/opt/conda\nsecond");
    root.sh("grep -rlE 'file://|underlay' /opt/conda/conda-meta/*.json || true").prints("");

    root.sh("rm -r /opt/conda; printf 'tool\\nmsgpack-python' >specs
             MAMBA_ROOT_PREFIX=/opt/conda micromamba install -c http://repo.test/conda/main --file specs");
    // Which of these it leaves depends on a race.
    root.sh("find /opt/conda/__clobbers__ -type d -empty -delete");
    for (ours, script) in ours.iter().zip([DESCRIBE_FILES, DESCRIBE_RECORDS]) {
        root.sh(script).prints(ours);
    }
}

#[test]
fn the_linker_learns_of_new_libraries_and_leaves_their_links_alone() {
    let root = Root::isolated();
    root.sh("gcc -shared -Wl,-soname,liba.so.1 -o liba.so -xc /dev/null");
    root.publish(
        "conda:
        - name: a
          copies: {lib/liba.so.1.0: /work/liba.so, lib/faster: /work/liba.so}
          files: {bin/.a-post-link.sh: 'ln -s faster $PREFIX/lib/liba.so.1'}",
    );
    root.phases(&[MICROMAMBA, &conda("{name: a}")]).lock("");
    root.install("s0 --locked").succeeds();
    root.sh("readlink /opt/conda/lib/liba.so.1").prints("faster");
    root.sh("ldconfig -p").says("/opt/conda/lib/liba.so.1");
}

#[test]
fn a_failed_link_script_fails_the_step_and_runs_again_with_the_next_install() {
    let root = Root::isolated();
    root.publish("conda: [{name: a, files: {bin/.a-post-link.sh: 'echo no licence; test -e /tmp/ready && touch $PREFIX/linked'}}]");
    root.phases(&[MICROMAMBA, &conda("{name: a}")]).lock("");
    root.install("s0 --locked").fails().says("The post-link script of `a` failed").says("no licence");
    assert_eq!(root.lock(""), ["conda a 1"]);
    root.sh("touch /tmp/ready").and(root.install("s0 --locked")).succeeds();
    assert!(root.has("/opt/conda/linked"));
}

#[test]
fn noarch_packages_follow_python_to_another_series() {
    for is_of_the_first_release in [false, true] {
        let root = Root::isolated();
        root.publish(
            "conda:
            - {name: python, version: 3.11.0, files: {bin/.python-pre-unlink.sh: 'touch $PREFIX/unlinked'}}
            - {name: python, version: 3.12.0}
            - {name: a, dist: a, entry_points: ['a = a:main']}",
        );
        root.sh("printf 'a\\npython=3.11' >specs
                 MAMBA_ROOT_PREFIX=/opt/conda /fixtures/micromamba.py install -c http://repo.test/conda/main --file specs");
        root.phases(&[MICROMAMBA, &conda("{name: python, version: 3.12}")]);
        assert_eq!(root.lock(""), ["conda a 1", "conda python 3.12.0"]);
        if is_of_the_first_release {
            root.sh(
                r"perl -0pi -e 's/^( +)- name: a\n(\1  .*\n)+//m' packages.lock; ! grep /a-1 packages.lock",
            );
            root.install("s0 --locked").succeeds();
        } else {
            root.underlay("fetch").succeeds().and(root.install("s0 --locked --offline")).succeeds();
        }
        root.sh("cd /opt/conda; ls lib unlinked; ls lib/*/site-packages/a; head -1 bin/a")
            .prints("unlinked\n\nlib:\npython3.12\n__init__.py\n#!/opt/conda/bin/python3.12");
    }
}

#[test]
fn noarch_packages_follow_python_to_its_free_threaded_build() {
    let root = Root::isolated();
    root.publish(
        "conda:
        - {name: python, version: 3.13.0, build: usual}
        - name: python
          version: 3.13.0
          build: free
          constrains: ['python_abi 3.13.* *_cp313t']
          python_site_packages_path: lib/python3.13t/site-packages
        - {name: a, dist: a}",
    );
    root.sh("printf 'a\\npython=3.13.0=usual' >specs
             MAMBA_ROOT_PREFIX=/opt/conda /fixtures/micromamba.py install -c http://repo.test/conda/main --file specs");
    root.phases(&[MICROMAMBA, &conda("{name: python, build: free}")]).lock("");
    root.install("s0 --locked").succeeds();
    root.sh("cd /opt/conda; ls -d lib/*/site-packages/a").prints("lib/python3.13t/site-packages/a");
}

#[test]
fn the_environments_history_has_each_change_and_what_was_asked_for() {
    let root = Root::isolated();
    root.publish("conda: [{name: a, depends: [b]}, {name: b}, {name: b, version: 2}]");
    root.steps(&[&[MICROMAMBA, &conda("{name: a}")], &[&conda("{name: b, version: '>=2,<3'}")]]).lock("");
    root.install("s0 --locked").succeeds().and(root.install("s1 --locked")).succeeds();
    root.sh("sed -E 's/^==> [0-9-]{10} [0-9:]{8} <==$/TIME/; s|https?:.*/main/linux-[^:]*|MAIN|' /opt/conda/conda-meta/history").prints(
        r#"TIME
# cmd: underlay install --locked
+MAIN::a-1-0
+MAIN::b-2-0
# update specs: ["a"]
TIME
# cmd: underlay install --locked
# update specs: ["b>=2,<3"]"#,
    );
}

#[test]
fn another_user_installs_under_a_prefix_and_nothing_else_changes() {
    let root = Root::isolated();
    root.publish(&format!("conda: [{{name: a, files: {{etc/a: {PLACEHOLDER}}}}}]"));
    root.phases(&[MICROMAMBA, &conda("{name: a}")]).lock("--prefix '/tmp/my $dir'");
    root.sh("mkdir '/tmp/my $dir'; chown nobody '/tmp/my $dir'");
    let before = root.changes();
    root.sh(&format!(
        "{} HOME=/nonexistent setpriv --reuid nobody underlay install --locked --package-file packages.yml --build-step s0 --prefix '/tmp/my $dir'",
        root.settings()
    ));
    assert_eq!(root.read("/tmp/my $dir/conda/etc/a"), "/tmp/my $dir/conda");
    let after = root.changes();
    let is_expected =
        |line: &str| before.contains(line) || line.starts_with("tmp/my $dir") || line.starts_with("var/log");
    assert_eq!(Vec::from_iter(after.lines().filter(|line| !is_expected(line))), [""; 0]);
}

#[test]
fn a_file_that_holds_another_package_than_its_record_says_is_refused() {
    let root = Root::isolated();
    root.publish("conda: [{name: a}]")
        .sh(r#"sed -i 's/"version": "1"/"version": "2"/' /srv/conda/main/linux-*/repodata.json"#);
    root.phases(&[MICROMAMBA, &conda("{name: a}")]).lock("");
    root.install("s0 --locked").fails().says("it holds `a` 1, and its channel says `a` 2");
}

#[test]
fn a_lockfile_of_the_first_release_installs() {
    let root = Root::isolated();
    root.publish("conda: []").sh("cp -r /fixtures/formats/1-conda/* .; mkdir -p /srv/conda; cp -r channel /srv/conda/main; cp -r github /srv");
    root.install("s0 --locked").succeeds();
    root.sh("cat /opt/conda/lib/python3.12/site-packages/a/__init__.py").says("conda");
}
