//! Which wheels fit a Python, in pip's order of preference.

use std::collections::HashMap;

pub struct Tags(HashMap<String, usize>);

impl Tags {
    /// `soabi` is such as `cpython-313t-x86_64-linux-gnu` or `pypy310-pp73`.
    pub fn new((major, minor): (u64, u64), soabi: &str, (_, glibc): (u64, u64), architecture: &str) -> Self {
        let mut platforms = Vec::new();
        for version in (5..=glibc).rev() {
            platforms.push(format!("manylinux_2_{version}_{architecture}"));
            let legacy = [(17, "2014"), (12, "2010"), (5, "1")].into_iter().find(|(own, _)| *own == version);
            platforms.extend(legacy.map(|(_, name)| format!("manylinux{name}_{architecture}")));
        }
        platforms.push(format!("linux_{architecture}"));

        let abi = abi_tag(soabi);
        let own = format!("{}{major}{minor}", if abi.starts_with("cp") { "cp" } else { "pp" });
        // A free-threaded build lacks the stable ABI.
        let has_stable_abi = own.starts_with("cp") && !abi.ends_with('t');
        let stable = |minor| has_stable_abi.then(|| format!("cp{major}{minor}-abi3"));
        let generic = [format!("py{major}{minor}"), format!("py{major}")]
            .into_iter()
            .chain((0..minor).rev().map(|older| format!("py{major}{older}")));
        let generic: Vec<_> = generic.map(|python| format!("{python}-none")).collect();

        let binary = [format!("{own}-{abi}")]
            .into_iter()
            .chain(stable(minor))
            .chain([format!("{own}-none")])
            .chain((2..minor).rev().filter_map(stable));
        let native = binary
            .chain(generic.clone())
            .flat_map(|start| platforms.iter().map(move |platform| format!("{start}-{platform}")));
        let pure = [format!("{own}-none")].into_iter().chain(generic).map(|start| format!("{start}-any"));
        Self(native.chain(pure).zip(0..).collect())
    }

    /// The rank of a wheel's best tag, lower being better. Each part may list several, between dots.
    pub fn rank(&self, pythons: &str, abis: &str, platforms: &str) -> Option<usize> {
        let pairs = pythons.split('.').flat_map(|python| abis.split('.').map(move |abi| (python, abi)));
        let tags = pairs.flat_map(|(python, abi)| {
            platforms.split('.').map(move |platform| format!("{python}-{abi}-{platform}"))
        });
        tags.filter_map(|tag| self.0.get(&tag).copied()).min()
    }
}

pub fn abi_tag(soabi: &str) -> String {
    let parts = Vec::from_iter(soabi.split('-').take(2));
    match parts[..] {
        ["cpython", abi] => format!("cp{abi}"),
        _ => parts.join("_"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_most_specific_wheel_that_fits_comes_first() {
        let tags = Tags::new((3, 11), "cpython-311-x86_64-linux-gnu", (2, 31), "x86_64");
        let rank = |tag: &str| {
            let parts: Vec<_> = tag.split('-').collect();
            tags.rank(parts[0], parts[1], parts[2])
        };
        let fitting = [
            "cp311-cp311-manylinux_2_28_x86_64",
            "cp311-cp311-manylinux2014_x86_64",
            "cp37-abi3-manylinux1_x86_64",
            "py3-none-linux_x86_64",
            "py2.py3-none-any",
        ];
        assert!(fitting.map(|tag| rank(tag).unwrap()).is_sorted());
        for tag in [
            "cp312-abi3-linux_x86_64",
            "cp311-cp311-manylinux_2_34_x86_64",
            "cp311-cp311-musllinux_1_1_x86_64",
            "py2-none-any",
        ] {
            assert_eq!(rank(tag), None, "{tag}");
        }
    }
}
