//! A list of packages, as a package file has it.

use std::path::Path;

use serde_json::{Value, json};

pub struct List {
    pub name: String,
    /// One requirement a line, with no comments or options.
    pub text: String,
}

impl List {
    /// Each `NAME.txt` that is named, or all of them.
    pub fn all_in(folder: &Path, names: &[String]) -> Vec<Self> {
        let mut names = names.to_vec();
        if names.is_empty() {
            let files = std::fs::read_dir(folder).expect("the folder can be read").flatten();
            names.extend(
                files.filter_map(|file| Some(file.file_name().to_str()?.strip_suffix(".txt")?.into())),
            );
            names.sort();
        }
        assert!(!names.is_empty(), "the folder has no NAME.txt");
        let read = |name: String| {
            let text = std::fs::read_to_string(folder.join(format!("{name}.txt")));
            Self { text: text.unwrap_or_else(|error| panic!("{name}.txt: {error}")), name }
        };
        names.into_iter().map(read).collect()
    }

    pub fn packages(&self) -> Vec<Value> {
        let package = |line: &str| match line
            .split_at(line.find(['<', '>', '=', '~', '!', ';']).unwrap_or(line.len()))
        {
            (name, "") => json!({"name": name}),
            (name, version) => json!({"name": name.trim(), "version": version}),
        };
        self.text.lines().filter(|line| !line.is_empty()).map(package).collect()
    }

    /// A pip phase for an empty environment, which is what uv resolves for.
    pub fn in_a_cell(&self) -> String {
        format!("pip: {}", json!({"cell": "empty", "packages": self.packages()}))
    }
}
