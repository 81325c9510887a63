//! What the cache recalls, and how it recovers from damage.

use underlay_tests::{DECLARE_PYTHON, DECLARE_R, MICROMAMBA, Root};

fn cached_root() -> Root {
    let root = Root::isolated();
    root.publish("{apt: [{name: a}], pip: [{name: b}], conda: [{name: c}]}");
    let conda = "conda: {channels: [main], packages: [{name: c}]}";
    root.phases(&[
        "apt: {packages: [{name: a}]}",
        DECLARE_PYTHON,
        "pip: {packages: [{name: b}]}",
        MICROMAMBA,
        conda,
    ])
    .lock("");
    root
}

#[test]
fn a_solution_is_recalled_only_for_the_same_demands_and_repository() {
    let root = cached_root();
    let relock =
        |flags: &str| root.sh("rm packages.lock").and(root.underlay(&format!("lock -v {flags}"))).succeeds();
    root.take_requests();
    relock("--offline").says("The apt solution is in the cache").says("The conda solution is in the cache");
    assert_eq!(root.take_requests(), [""; 0]);
    root.publish("apt: [{name: a, version: 2}]");
    relock("").omits("The apt solution is in the cache");
    assert_eq!(root.lock(""), ["apt a 2", "conda c 1", "pip b 1"]);
}

#[test]
fn another_build_of_underlay_solves_for_itself() {
    let root = cached_root();
    root.sh("rm packages.lock; mkdir /usr/local/sbin -p; cp /built/underlay /usr/local/sbin");
    root.underlay("lock -v").succeeds().omits("solution is in the cache");
    root.sh("rm packages.lock").and(root.underlay("lock -v")).says("The conda solution is in the cache");
}

#[test]
fn every_damaged_part_is_rebuilt_and_never_trusted() {
    let root = cached_root();
    let expected = root.read("packages.lock");
    for damage in [
        "find files-v1 -type f -exec sed -i 1s/./X/ {} +",
        "sed -i s/Version:1/Version:7/g index-v1.sqlite",
        "sed -i 's/Version: 1/Version: 7/' files-v1/*/Packages; rm index-v1.sqlite",
        "echo junk >index-v1.sqlite",
        "truncate -s 5000 index-v1.sqlite",
        "find . -type f -exec truncate -s 0 {} +",
    ] {
        root.sh(&format!("rm packages.lock; cd ~/.cache/underlay; {damage}"));
        root.underlay("lock").succeeds();
        assert_eq!(root.read("packages.lock"), expected, "{damage}");
    }
}

#[test]
fn the_cache_can_be_listed_verified_and_cleared() {
    let root = cached_root();
    root.underlay("fetch").succeeds();
    root.sh("underlay cache show .whl").says("b-1-py3-none-any.whl");
    root.sh("underlay cache verify; cd ~/.cache/underlay; echo x | tee -a files-v1/*/*.deb; touch mine");
    root.attempt("underlay cache verify").fails().says("a_1_");
    root.sh("underlay cache verify").says("Damaged: 0");
    assert!(root.sh("underlay cache stats --format json").json()["files"]["count"].as_u64() > Some(3));
    root.sh("underlay cache clear >/dev/null; ls ~/.cache/underlay").prints("mine");
}

#[test]
fn many_processes_share_one_cache() {
    let root = cached_root();
    root.sh(&format!(
        "rm -r ~/.cache; export {}
         seq 8 | xargs -P8 -I@ sh -ec 'for do in lock fetch; do underlay $do --package-file packages.yml --lock-file @.lock; done'
         for n in $(seq 8); do cmp $n.lock packages.lock; done; underlay cache verify",
        root.settings()
    ))
    .omits("warning");
}

#[test]
fn clearing_and_verifying_delete_only_what_underlay_made() {
    let root = cached_root();
    root.sh("mkdir shared; cd shared; mkdir -p staging/deep indexes/{apt,own} files-v1/notes
             for folder in staging staging/deep indexes indexes/{apt,own} files-v1 files-v1/notes; do echo mine >$folder/mine; done");
    let listing = || root.sh("find shared | sort").stdout;
    let own_files = listing();
    root.sh("underlay cache clear --cache-dir shared; underlay cache verify --cache-dir shared");
    assert_eq!(listing(), own_files);

    root.lock("--cache-dir shared");
    root.underlay("fetch --cache-dir shared").succeeds();
    root.sh("ls shared/files-v1/*/Packages; underlay cache show --cache-dir shared").omits("mine");
    root.sh("underlay cache verify --cache-dir shared; underlay cache clear --cache-dir shared");
    assert_eq!(listing(), own_files);
}

#[test]
fn many_downloads_into_a_cache_on_overlayfs_leave_no_file_and_no_warning() {
    let root = Root::isolated();
    let packages =
        Vec::from_iter((0..60).map(|number| format!("{{name: p{number}, version: '1.0'}}"))).join(", ");
    root.publish(&format!("r: [{packages}]")).phases(&[DECLARE_R, &format!("r: {{packages: [{packages}]}}")]);
    root.sh("stat --file-system --format %T ~").prints("overlayfs");
    for _ in 0..3 {
        root.sh("rm -rf packages.lock ~/.cache");
        root.underlay("lock").succeeds().omits("warning");
        root.sh("ls -A ~/.cache/underlay/staging").prints("");
    }
}

#[test]
fn the_statistics_count_the_hits_and_misses_of_each_tier() {
    let root = cached_root();
    let count = |tier: &str, outcome: &str| {
        root.sh("underlay cache stats --format json").json()["tiers"][tier][outcome].as_u64().unwrap()
    };
    // The first lock found nothing that it had not put there itself.
    assert_eq!(count("index", "hits"), 0);
    assert!(count("index", "misses") > 0 && count("memory", "misses") == count("index", "misses"));
    root.sh("rm packages.lock").and(root.lock("--offline"));
    assert!(count("index", "hits") > 0);

    root.sh("underlay cache clear; underlay cache stats").says_in_order(&[
        "TIER",
        "HITS",
        "MISSES",
        "memory  0     0",
    ]);
    let files =
        root.underlay("fetch --format json").succeeds().json()["artifacts"].as_array().unwrap().len() as u64;
    assert_eq!((count("files", "hits"), count("files", "misses")), (0, files));
    root.underlay("fetch").succeeds();
    assert_eq!((count("files", "hits"), count("files", "misses")), (files, files));
}
