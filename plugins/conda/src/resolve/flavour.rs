//! What tells one conda Python from another, for the packages that are installed into it.

use super::record::name_of;

/// Pythons of one flavour take the same wheels, and keep their packages in the same folder.
#[derive(PartialEq, Eq)]
pub struct Flavour {
    series: String,
    /// `None` for the usual CPython, and for what is no Python.
    pub abi: Option<String>,
}

impl Flavour {
    /// A Python names its ABI in a dependency or a constraint such as `python_abi 3.13.* *_cp313t`.
    pub fn of<'a>(version: &str, mut relations: impl Iterator<Item = &'a str>) -> Self {
        let series = Vec::from_iter(version.split('.').take(2)).join(".");
        let usual = format!("cp{}", series.replace('.', ""));
        let stated = relations.find(|spec| name_of(spec) == "python_abi");
        let abi = stated.and_then(|spec| spec.rsplit_once("*_")).map(|(_, abi)| abi);
        Self { series, abi: abi.filter(|abi| *abi != usual).map(Into::into) }
    }

    /// The names that a Python has in `bin`.
    pub fn programs(&self) -> Vec<String> {
        let series = &self.series;
        let mut names = vec!["python".into(), "python3".into(), format!("python{series}")];
        match self.abi.as_deref() {
            Some(abi) if abi.starts_with("pypy") => names.extend(["pypy3".into(), format!("pypy{series}")]),
            Some(abi) if abi.ends_with('t') => names.push(format!("python{series}t")),
            _ => {}
        }
        names
    }
}

impl std::fmt::Display for Flavour {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match &self.abi {
            Some(abi) => write!(f, "{} ({abi})", self.series),
            None => f.write_str(&self.series),
        }
    }
}
