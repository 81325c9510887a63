//! Builds a list of real R packages on a system with no R and no compiler, and then installs it again from the cache.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use serde_json::json;
use underlay_tests::{DECLARE_R, Root};

use crate::hints::{self, Additions};
use crate::list::List;

const INSTALL: &str =
    "underlay install --locked --package-file packages.yml --build-step s0 --cache-dir cache";

pub fn follow_the_hints(list: &List) -> Result<String, String> {
    let names = Vec::from_iter(list.text.split_whitespace());
    let publisher = Root::online();
    let count =
        publisher.sh(&format!("python3 /fixtures/cran_from_debian.py /work/cran {}", names.join(" "))).stdout;
    let locked = |additions: &Additions| {
        let root = Root::bare();
        copy(&publisher.path("cran"), &root);
        let packages = Vec::from_iter(names.iter().map(|name| json!({"name": name})));
        let r = json!({"repos": "file:///work/cran", "build_packages": additions.build_packages, "packages": packages});
        root.phases(&[
            &format!("apt: {}", additions.apt_section("r-base-core")),
            DECLARE_R,
            &format!("r: {r}"),
        ]);
        let run = root.underlay("lock");
        if run.status == Some(0) { Ok(root) } else { Err(run.stderr) }
    };
    let inspect = |root: &Root, additions: &Additions| {
        let run =
            root.attempt(&format!("for name in {}; do Rscript -e \"library($name)\"; done", names.join(" ")));
        if run.status == Some(0) { additions.check_none_is_left(root) } else { Err(run.to_string()) }
    };
    let (first, additions) = hints::follow(INSTALL, locked)?;
    inspect(&first, &additions)?;

    let second = locked(&additions)?;
    copy(&first.path("cache"), &second);
    let start = Instant::now();
    second.sh(&format!("unshare --net {INSTALL} --offline")).omits("*source*").omits("gcc-12 ");
    let seconds = start.elapsed().as_secs();
    inspect(&second, &additions)?;
    Ok(format!(
        "{} packages; {additions}; from the cache in {seconds} s, with nothing compiled",
        count.trim()
    ))
}

fn copy(folder: &Path, to: &Root) {
    let status = Command::new("cp").arg("-a").arg(folder).arg(to.path("")).status();
    assert!(status.is_ok_and(|status| status.success()), "cannot copy {}", folder.display());
}
