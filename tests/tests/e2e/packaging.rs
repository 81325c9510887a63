//! The `.deb` and the tarball that a release ships.

use underlay_tests::Root;

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn the_deb_and_the_tarball_each_run_the_quickstart_on_a_bare_system() {
    let root = Root::bare();
    root.sh("/checkout/packaging/build /dist /built/underlay; umount /usr/local/bin/underlay /built /fixtures /checkout; rm /usr/local/bin/underlay");
    root.sh("apt-get update -qq; apt-get install -qq --no-install-recommends /dist/*.deb python3-venv; tar xf /dist/*.tar.gz");
    for (top, prefix) in [("/usr", "one"), ("underlay-*", "two")] {
        root.sh(&format!(
            "{top}/bin/underlay install --package-file {top}/share/doc/underlay/docs/examples/quickstart.yml --prefix {prefix}
             {prefix}/venv/bin/python -c 'import requests'
             zcat {top}/share/man/man1/underlay-lock.1.gz; bash -n {top}/share/bash-completion/completions/underlay"
        ))
        .says("upgrade\\-package");
    }
}
