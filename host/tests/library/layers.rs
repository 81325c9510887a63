//! The rules of `docs/architecture.md` that the compiler does not keep.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use petgraph::graphmap::DiGraphMap;
use syn::visit::Visit;
use underlay_tests::workspace;

/// From the bottom to the top. A layer may use those before it.
const LAYERS: [&str; 11] = [
    "basics",
    "os",
    "transfer",
    "systems",
    "loading",
    "documents",
    "hosting",
    "resolution",
    "operations",
    "interface",
    "released",
];

/// What `lib.rs` offers to every layer.
const SHARED: [&str; 4] = ["Context", "Error", "Result", "seeded"];

/// `LAYER::MODULE`, and the modules that its files name.
type Imports = BTreeMap<String, BTreeSet<String>>;

fn rust_files(directory: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(directory).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() && !path.ends_with("target") && !path.ends_with(".git") {
            files.extend(rust_files(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    files
}

/// Collects every path that starts with `crate` or `super`, as a path from the crate's root.
struct PathCollector {
    module: Vec<String>,
    paths: Vec<Vec<String>>,
}

impl PathCollector {
    fn add(&mut self, path: &[String]) {
        let steps_up = path.iter().take_while(|name| *name == "super").count();
        if path[0] == "crate" {
            self.paths.push(path[1..].into());
        } else if steps_up > 0 {
            self.paths.push([&self.module[..self.module.len() - steps_up], &path[steps_up..]].concat());
        }
    }

    fn add_tree(&mut self, start: &[String], tree: &syn::UseTree) {
        let with = |name: &syn::Ident| [start, &[name.to_string()]].concat();
        match tree {
            syn::UseTree::Path(path) => self.add_tree(&with(&path.ident), &path.tree),
            syn::UseTree::Name(name) => self.add(&with(&name.ident)),
            syn::UseTree::Rename(renamed) => self.add(&with(&renamed.ident)),
            syn::UseTree::Glob(_) => self.add(start),
            syn::UseTree::Group(group) => group.items.iter().for_each(|tree| self.add_tree(start, tree)),
        }
    }
}

impl Visit<'_> for PathCollector {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_tree(&[], &item.tree);
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        self.module.push(item.ident.to_string());
        syn::visit::visit_item_mod(self, item);
        self.module.pop();
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.add(&Vec::from_iter(path.segments.iter().map(|segment| segment.ident.to_string())));
        syn::visit::visit_path(self, path);
    }

    /// `pub(crate)` and `pub(super)` import nothing.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    /// A macro's arguments are not parsed, so its paths are found in its text.
    fn visit_macro(&mut self, call: &syn::Macro) {
        let text = call.tokens.to_string().replace(" :: ", "::");
        for word in text.split(|character: char| !character.is_alphanumeric() && !"_:".contains(character)) {
            self.add(&Vec::from_iter(word.split("::").map(String::from)));
        }
    }
}

/// Adds the imports of one file, whose path is relative to `host/src`.
fn add_imports(imports: &mut Imports, file: &str, text: &str) {
    let module =
        Vec::from_iter(file.trim_end_matches(".rs").trim_end_matches("/mod").split('/').map(String::from));
    let first_two = |path: &[String]| path[..path.len().min(2)].join("::");
    let importer = first_two(&module);
    let mut collector = PathCollector { module, paths: Vec::new() };
    collector.visit_file(&syn::parse_file(text).unwrap());
    for path in collector.paths {
        let is_shared = path.first().is_some_and(|name| SHARED.contains(&name.as_str()));
        if !is_shared && first_two(&path) != importer {
            imports.entry(importer.clone()).or_default().insert(first_two(&path));
        }
    }
}

fn host_imports() -> Imports {
    let source = workspace().join("host/src");
    let mut imports = Imports::new();
    for path in rust_files(&source).into_iter().filter(|path| path.parent() != Some(&source)) {
        let file = path.strip_prefix(&source).unwrap().to_str().unwrap();
        add_imports(&mut imports, file, &std::fs::read_to_string(&path).unwrap());
    }
    imports
}

fn breaches(imports: &Imports) -> Vec<String> {
    let height = |module: &str| LAYERS.iter().position(|layer| module.split("::").next() == Some(layer));
    let mut breaches = Vec::new();
    let mut graph = DiGraphMap::<&str, ()>::new();
    for (importer, imported) in imports {
        for module in imported {
            match (height(importer), height(module)) {
                (None, _) => breaches.push(format!("{importer} is in no layer")),
                (_, None) => {
                    breaches.push(format!("{importer} uses `{module}`, and not its path in a layer"))
                }
                (own, other) if other > own => {
                    breaches.push(format!("{importer} uses {module}, which is above it"))
                }
                _ => drop(graph.add_edge(importer, module, ())),
            }
        }
    }
    for mut cycle in petgraph::algo::kosaraju_scc(&graph).into_iter().filter(|group| group.len() > 1) {
        cycle.sort_unstable();
        breaches.push(format!("{} form a cycle", cycle.join(", ")));
    }
    breaches
}

#[test]
fn imports_point_down_and_form_no_cycle() {
    assert_eq!(breaches(&host_imports()), [""; 0]);
}

#[test]
fn a_new_cycle_or_upward_import_is_found_however_it_is_written() {
    for (file, text, breach) in [
        ("transfer/cache/new.rs", "use crate::transfer::{fetch::Fetcher};", "form a cycle"),
        ("transfer/cache/new.rs", "fn f(_: &super::super::fetch::Fetcher) {}", "form a cycle"),
        ("transfer/cache/mod.rs", "mod inner { use super::super::fetch as other; }", "form a cycle"),
        ("os/new.rs", "fn f() { format!(\"{}\", crate::documents::lockfile::HEADER); }", "is above it"),
        ("os/new.rs", "use crate::lockfile::Lockfile;", "not its path in a layer"),
        ("os/new.rs", "use crate::*;", "not its path in a layer"),
        ("other/new.rs", "use crate::os::files;", "is in no layer"),
    ] {
        let mut imports = host_imports();
        add_imports(&mut imports, file, text);
        assert!(breaches(&imports).concat().contains(breach), "{text}");
    }
}

#[test]
fn the_picture_shows_every_layer_in_order() {
    let page = std::fs::read_to_string(workspace().join("docs/architecture.md")).unwrap();
    let picture = page.split("```").nth(1).unwrap();
    let first_words = picture.lines().filter_map(|line| line.split_whitespace().next());
    let shown = Vec::from_iter(first_words.filter_map(|word| word.strip_suffix('/')).rev());
    assert_eq!(shown, LAYERS);
}

#[test]
fn every_source_file_opens_with_a_line_about_itself() {
    let mut files = rust_files(workspace());
    files.retain(|path| !std::fs::read_to_string(path).unwrap().starts_with("//! "));
    assert_eq!(files, Vec::<PathBuf>::new());
}

#[test]
fn the_hosts_code_names_no_ecosystem() {
    const NAMES: [&str; 12] = [
        "apt",
        "dpkg",
        "deb",
        "pip",
        "pypi",
        "python",
        "whl",
        "wheel",
        "conda",
        "micromamba",
        "cran",
        "rscript",
    ];
    let mut found = Vec::new();
    for path in rust_files(&workspace().join("host/src")) {
        let text = std::fs::read_to_string(&path).unwrap();
        // Comments may give examples, and tests need them.
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for line in code.lines().filter(|line| !line.trim_start().starts_with("//")) {
            let lowercase = line.to_lowercase();
            let mut words = lowercase.split(|character: char| !character.is_alphanumeric());
            if !path.ends_with("tests.rs") && words.any(|word| NAMES.contains(&word)) {
                found.push(format!("{}: {line}", path.display()));
            }
        }
    }
    assert_eq!(found, [""; 0]);
}
