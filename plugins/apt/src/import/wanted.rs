//! The packages that the inputs have installed so far, and the settings that came with them.

use indexmap::{IndexMap, IndexSet};
use underlay_plugin_api::import::{Imported, Origin, Word};
use underlay_plugin_api::{Value, json};

use crate::section::{Package, is_argument};
use crate::version::Pin;

#[derive(Default)]
pub struct Wanted {
    pub imported: Imported,
    /// By `NAME[:ARCH]`.
    pub entries: IndexMap<String, Entry>,
    /// What `apt-mark showmanual` last listed.
    pub saved_marks: Vec<String>,
    /// Whether a file in `/etc/apt` has turned recommendations off.
    pub never_recommends: bool,
    pub upgrades: bool,
    pub architectures: IndexSet<String>,
    pub debconf: IndexSet<String>,
}

pub struct Entry {
    package: Package,
    origin: Origin,
    position: usize,
    recommends: bool,
    /// Whether `autoremove` takes it.
    pub is_automatic: bool,
}

/// What the packages of one command share.
pub struct Install<'a> {
    pub position: usize,
    pub recommends: bool,
    pub release: Option<&'a str>,
}

impl Wanted {
    /// Reads `NAME[=VERSION]`, or reports why it is none.
    pub fn parse(&mut self, word: &Word) -> Option<Package> {
        let package = Package::parse(&word.text);
        if !word.is_known {
            self.imported.leave_out_unknown(word);
        } else if word.text.ends_with(".deb") {
            self.imported.leave_out(
                &word.origin,
                format!("The file `{}`. Add it with its `name` and its `path` or `url`.", word.excerpt()),
            );
        } else if !is_argument(&package.name, "+-._:/*")
            || package.version.as_ref().is_some_and(|pin| !Pin(pin).is_valid())
        {
            self.imported.leave_out(
                &word.origin,
                format!("`{}` is not a package's name, or a name with a version.", word.excerpt()),
            );
        } else {
            return Some(package);
        }
        None
    }

    pub fn add(&mut self, word: &Word, install: &Install) {
        let Some(mut package) = self.parse(word) else { return };
        // apt reads `libfoo.*` as a regular expression.
        package.name = package.name.replace(".*", "*");
        if let Some(release) =
            install.release.filter(|_| package.release().is_none() && package.version.is_none())
        {
            package.name += &format!("/{release}");
        }
        let key = package.qualified_name().to_lowercase();
        let Some(old) = self.entries.get_mut(&key) else {
            let Install { position, recommends, .. } = *install;
            let entry =
                Entry { package, origin: word.origin.clone(), position, recommends, is_automatic: false };
            return drop(self.entries.insert(key, entry));
        };
        old.is_automatic = false;
        let is_specific = |package: &Package| package.version.is_some() || package.release().is_some();
        if is_specific(&package) && package.argument() != old.package.argument() {
            if is_specific(&old.package) {
                self.imported.leave_out(
                    &old.origin,
                    format!("This version of `{key}` is replaced at {}.", word.origin),
                );
            }
            (old.package, old.origin) = (package, word.origin.clone());
        }
    }

    /// Takes out the entries that a command removes. Until then they were on loan.
    pub fn remove(
        &mut self,
        is_removed: impl Fn(&str, &Entry) -> bool,
        origin: &Origin,
        position: usize,
    ) -> usize {
        let (removed, kept): (IndexMap<_, _>, _) =
            std::mem::take(&mut self.entries).into_iter().partition(|(name, entry)| is_removed(name, entry));
        self.entries = kept;
        for (name, entry) in &removed {
            self.imported.leave_out(
                &entry.origin,
                format!(
                    "`{name}` is removed again on line {}, so it is not listed under `apt`.",
                    origin.line
                ),
            );
            self.lend(&entry.package, entry.position, position);
        }
        removed.len()
    }

    pub fn lend(&mut self, package: &Package, from: usize, until: usize) {
        if !package.is_pattern() {
            self.imported.lend(package.bare_name(), from, until);
        }
    }

    pub fn finish(mut self) -> Imported {
        if self.entries.is_empty() && !self.upgrades {
            return self.imported;
        }
        let recommends =
            2 * self.entries.values().filter(|entry| entry.recommends).count() > self.entries.len();
        let item = |Entry { package, recommends: own, .. }: &Entry| -> Value {
            match &package.version {
                _ if *own == recommends => package.argument().into(),
                Some(version) => json!({"name": package.name, "version": version, "recommends": own}),
                None => json!({"name": package.name, "recommends": own}),
            }
        };
        self.imported.set("upgrade", self.upgrades.then_some("all"));
        self.imported.set("recommends", recommends.then_some(true));
        self.imported.set("architectures", Vec::from_iter(self.architectures));
        self.imported.set("debconf", Vec::from_iter(self.debconf));
        self.imported.set("packages", Vec::from_iter(self.entries.values().map(item)));
        self.imported
    }
}
