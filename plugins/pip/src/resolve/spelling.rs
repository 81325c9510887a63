//! Suggests a project for a name that no index has.
//!
//! Anybody can publish under a name that is one letter from another, so the index is never searched.
//! A suggestion is a well-known project, or one that is installed.

use underlay_plugin_api::resolve::closest_names;

const WELL_KNOWN: &str = include_str!("well_known.txt");

/// Modules whose project has another name.
const PROJECTS_OF_MODULES: &[(&str, &str)] = &[
    ("cv2", "opencv-python"),
    ("dateutil", "python-dateutil"),
    ("git", "gitpython"),
    ("mysqldb", "mysqlclient"),
    ("openssl", "pyopenssl"),
    ("pil", "pillow"),
    ("pkg-resources", "setuptools"),
    ("skimage", "scikit-image"),
    ("sklearn", "scikit-learn"),
    ("yaml", "pyyaml"),
];

/// All names are in their normal form.
pub fn similar_names<'a>(name: &str, installed: impl Iterator<Item = &'a str>) -> Vec<String> {
    if let Some((_, project)) = PROJECTS_OF_MODULES.iter().find(|(module, _)| *module == name) {
        return vec![(*project).into()];
    }
    // It is spelt well, and this index lacks it.
    if WELL_KNOWN.split_whitespace().any(|known| known == name) {
        return Vec::new();
    }
    closest_names(name, &[], installed.chain(WELL_KNOWN.split_whitespace()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_suggestion_is_well_known_or_installed() {
        let similar = |name| similar_names(name, ["in-house"].into_iter());
        assert_eq!(similar("reqeusts"), ["requests"]);
        assert_eq!(similar("in-huose"), ["in-house"]);
        assert_eq!(similar("yaml"), ["pyyaml"]);
        assert_eq!(similar("scipy"), [""; 0]);
    }
}
