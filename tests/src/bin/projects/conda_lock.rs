//! Locks each line of a list against conda-forge, and compares the builds with py-rattler's and micromamba's.

use std::collections::BTreeSet;

use underlay_tests::{MICROMAMBA, Root, agreement, conda};

use crate::list::List;
use crate::micromamba::{self, ANY_PROCESSOR};

pub fn compare(list: &List) -> Result<String, String> {
    let root = micromamba::offered_in(Root::online())?;
    let (mut as_rattler, mut as_micromamba) = (0, 0);
    for request in list.text.lines() {
        root.phases(&[MICROMAMBA, &conda::phase("conda-forge", request)]).sh("rm -f packages.lock");
        root.lock("");
        let ours = root.locked_builds();
        let solve =
            format!("{ANY_PROCESSOR} /fixtures/rattler_solve.py conda-forge {}", agreement::quoted(request));
        as_rattler +=
            usize::from(ours == BTreeSet::from_iter(root.sh(&solve).stdout.lines().map(Into::into)));
        if ours == micromamba::plan(&root, "create", request)? {
            as_micromamba += 1;
        } else if ours
            != micromamba::plan(&root, "create", &format!("{request} {}", micromamba::pins(&ours)))?
        {
            return Err(format!("micromamba adds to the solution of `{request}`"));
        }
    }
    let count = list.text.lines().count();
    Ok(format!(
        "of {count}, {as_rattler} as py-rattler and {as_micromamba} as micromamba, which accepts the others"
    ))
}
