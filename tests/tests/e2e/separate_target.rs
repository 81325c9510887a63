//! A lock for a system in a directory, made by `host/examples/lock_a_root.rs`.

use underlay_tests::{DECLARE_PYTHON, DECLARE_R, MICROMAMBA, Root, Run};

const REPOSITORIES: &str = "
    apt: [{name: a, Depends: 'b, c'}, {name: b}, {name: c}]
    pip: [{name: a, requires: [b, c, 'd; python_version < \"3.11\"']}, {name: b}, {name: c}, {name: d}]
    conda: [{name: a, depends: [b, __glibc >=2.30]}, {name: a, version: 2, depends: [__glibc >=99]}, {name: b}]
    r: [{name: aa, version: '1.0', Imports: 'bb, cc'}, {name: bb, version: '1.0'}, {name: cc, version: '1.0'}]";
const APT: &str = "apt: {packages: [{name: a}]}";
const PIP: &str = "pip: {packages: [{name: a}]}";

/// A machine with a second system at `/target`, which has the sources, the keys and the settings.
fn machine_and_target() -> Root {
    let root = Root::isolated();
    root.publish(REPOSITORIES).sh(
        "mkdir /target /layers; mount -t tmpfs none /layers; mkdir /layers/upper /layers/work
         mount -t overlay -o lowerdir=/tools,upperdir=/layers/upper,workdir=/layers/work none /target
         rm -rf /target/etc/apt/sources.list.d/* /target/var/lib/apt/lists/*_*
         for file in etc/apt/sources.list etc/pip.conf usr/share/keyrings/rig.gpg; do mv /$file /target/$file; done
         cp /etc/hosts /target/etc/; cp /usr/local/bin/underlay /target/usr/local/bin/
         for folder in proc dev srv work; do mkdir -p /target/$folder; mount --rbind /$folder /target/$folder; done",
    );
    root
}

fn lock_target(root: &Root, variables: &str) -> Run {
    root.attempt(&format!("{} /built/examples/lock_a_root /target packages.yml {variables}", root.settings()))
}

fn in_target(root: &Root, script: &str) -> Run {
    root.write("inside.sh", script)
        .sh(&format!("{} chroot /target sh -ec 'cd /work; . ./inside.sh'", root.settings()))
}

#[test]
fn a_lock_from_outside_equals_the_lock_from_inside_and_installs_there() {
    let root = machine_and_target();
    let conda = "conda: {channels: [main], packages: [{name: a}]}";
    root.phases(&[APT, DECLARE_PYTHON, PIP, MICROMAMBA, conda, DECLARE_R, "r: {packages: [{name: aa}]}"]);
    in_target(
        &root,
        "dpkg -i /srv/apt/pool/b_*; pip install b; R CMD INSTALL /srv/r/src/contrib/bb_*
         underlay lock --package-file packages.yml --lock-file inside.lock",
    );
    // The machine has the other dependency of each package, and then loses its interpreters.
    root.sh("dpkg -i /srv/apt/pool/c_*; pip install --break-system-packages /srv/pip/files/c-*.whl
             R CMD INSTALL /srv/r/src/contrib/cc_*; rm /usr/bin/python3* /usr/bin/Rscript /usr/bin/R");

    let listing = "find /layers/upper -printf '%p %s %T@\n'";
    let before = root.sh(listing).stdout;
    lock_target(&root, "")
        .succeeds()
        .prints("apt a 1\napt c 1\npip a 1\npip c 1\nconda a 1\nconda b 1\nr aa 1.0\nr cc 1.0");
    assert_eq!(root.sh(listing).stdout, before);
    assert_eq!(root.read("packages.lock"), root.read("inside.lock"));
    in_target(&root, "underlay install --locked --package-file packages.yml --build-step s0");
    in_target(&root, "python3 -c 'import a, c'; Rscript -e 'library(aa)'; cat /usr/share/c/version");
}

#[test]
fn none_of_the_targets_programs_or_hooks_run() {
    let root = machine_and_target();
    root.phases(&[APT, DECLARE_PYTHON, PIP, DECLARE_R, "r: {packages: [{name: aa}]}"]);
    root.write("/target/etc/apt/apt.conf.d/99hook", "APT::Update::Pre-Invoke {\"touch /tmp/ran\";};")
        .write("/target/usr/lib/python3/dist-packages/hook.pth", "import os; os.system('touch /tmp/ran')")
        .write("/target/root/.Rprofile", "file.create('/tmp/ran')");
    lock_target(&root, "").succeeds().says("r aa 1.0");
    assert!(!root.has("/tmp/ran") && !root.has("/target/tmp/ran"));
}

#[test]
fn a_link_in_the_target_leads_to_the_targets_own_file() {
    let root = machine_and_target();
    root.phases(&[APT, DECLARE_PYTHON, PIP]);
    root.write("/real/pip.conf", "[global]\nindex-url = http://repo.test/of-the-machine\n")
        .write("/real/sources.list", "deb http://repo.test/of-the-machine main main\n")
        .sh("mkdir /target/real; mv /target/etc/pip.conf /target/etc/apt/sources.list /target/real/");
    for start in ["/real", "../../../../../real"] {
        root.sh(&format!(
            "ln -sf {start}/pip.conf /target/etc/; ln -sf {start}/sources.list /target/etc/apt/; rm -f packages.lock"
        ));
        lock_target(&root, "").succeeds().says_in_order(&["apt a 1", "pip a 1"]);
        assert!(!root.take_requests().concat().contains("of-the-machine"), "{start}");
    }
}

#[test]
fn the_target_has_its_own_environment_and_history() {
    let root = machine_and_target();
    root.steps(&[&[DECLARE_PYTHON], &[PIP]]);
    in_target(&root, "underlay install --package-file packages.yml --build-step s0");
    root.sh("PIP_INDEX_URL=http://repo.test/of-the-machine /built/examples/lock_a_root /target packages.yml")
        .says("pip a 1");
    assert!(!root.read("packages.lock").contains("name: s0"));

    root.take_requests();
    lock_target(&root, "PIP_INDEX_URL=http://repo.test/pip/html").succeeds();
    assert!(root.take_requests().contains(&"/pip/html/a/".into()));
}

#[test]
fn a_source_is_asked_with_a_python_of_the_targets_series_that_is_not_the_targets() {
    let root = machine_and_target();
    root.publish("pip: [{name: a, sdist: true, dynamic: true, requires: [b]}, {name: b}]")
        .phases(&[DECLARE_PYTHON, PIP]);
    root.write("/target/usr/lib/python3/dist-packages/hook.pth", "import os; os.mknod('/tmp/ran')");
    lock_target(&root, "").succeeds().prints("pip a 1\npip b 1");
    assert!(!root.has("/tmp/ran") && !root.read("packages.lock").contains("unverified"));
}

#[test]
fn what_only_the_machine_could_answer_is_refused() {
    let root = machine_and_target();
    root.phases(&["tools: {python_binary_path: /opt/python}", PIP]).sh("ln -s /usr/bin/python3 /opt/python");
    lock_target(&root, "").fails().says("/opt/python");

    root.phases(&["frozen: x"])
        .sh("install -D /built/fixtures/frozen.so ~/.local/share/underlay/plugins/it.so");
    lock_target(&root, "").fails().says("plugin API 1.0");
}
