//! The benchmark's workload, installed from the real registries.

use underlay_tests::Root;

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn the_data_science_workload_installs_on_a_bare_system() {
    let root = Root::workload();
    root.sh("rm /etc/locale.gen");
    for step in ["runtime_deps", "language_deps", "flavor_deps"] {
        root.install(step).succeeds();
    }
    root.sh("python3.11 -c 'import pandas, sklearn; print(pandas.__version__)'").prints("2.2.3");
    root.sh("locale -a; cat /etc/default/locale").says("en_US.utf8").says("LC_ALL=en_US.UTF-8");
    root.sh("ls /build_info/packages/history")
        .prints("000_tools\n001_runtime_deps\n002_language_deps\n003_flavor_deps");
}
