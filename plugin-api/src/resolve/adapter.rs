//! The role of a plugin that resolves its section.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{
    Addition, Candidate, Description, Drift, DriftVerdict, Equipped, Fact, HeadStart, Inventory, Opened,
    Relations, Request, Requirement, Review, SecurityUpgrade, SharedId, Transaction, restyle,
};
use crate::{Access, Error, Host, Result};

/// Lets the host resolve, lock and update the packages of this plugin's section.
pub trait SourceAdapter: Send + Sync + 'static {
    /// The same type as the section installer's.
    type Section: DeserializeOwned;
    /// The indexes that one environment is resolved against.
    type Repository: Repository;

    /// Lower stages are solved first, and pass their [`Fact`](super::Fact)s on. The system's
    /// packages have 0, conda has 1, and a language's have 2.
    const STAGE: u32 = 2;
    /// The [needs](crate::Report::need) of other sections that this adapter's packages meet.
    const SUPPLIES: &'static [&'static str] = &[];
    /// Whether the section has a `cell` key.
    const HAS_CELLS: bool = false;
    /// The files of the target that it is likely to read, such as `*/node_modules/*/package.json`. A `*` matches
    /// `/` too. The host keeps these as it goes through a base image. Any other is there as well, but costs
    /// another pass through its layer. Since API 1.5.
    const TARGET_FILES: &'static [&'static str] = &[];

    /// Reads the indexes, and turns the phases into demands. It changes nothing on the target.
    fn open(&self, host: &Host, request: Request<Self::Section>) -> Result<(Self::Repository, Opened)>;

    /// The version of everything that is installed now, to compare with [`Opened::base`].
    fn survey(&self, host: &Host, cell: Option<&str>) -> Result<BTreeMap<String, String>>;

    /// What a base image has installed, whether or not the file has a section of this ecosystem. Since API 1.5.
    fn inventory(&self, _host: &Host) -> Result<Inventory> {
        Ok(Inventory::default())
    }

    /// The installed package that brought or made each of these files, where that is known. The paths have
    /// no links in them. `build --verify` asks about the files that differ between two builds. Since API 1.6.
    fn owners(&self, _host: &Host, _paths: &[PathBuf]) -> Result<BTreeMap<PathBuf, String>> {
        Ok(BTreeMap::new())
    }

    /// The names of other ecosystems that the installed packages [bind](super::Binding). Since API 1.4.
    fn installed_facts(&self, _host: &Host) -> Result<Vec<Fact>> {
        Ok(Vec::new())
    }

    /// Whether the file that was locked as one version may call itself by the other once it is installed. Since API 1.2.
    fn is_installed_as(&self, locked: &str, installed: &str) -> bool {
        locked == installed
    }

    /// Says whether it matters that the [survey](Self::survey) differs from the lockfile's base. With
    /// `None`, every difference does. Since API 1.3.
    fn judge_drift(&self, _host: &Host, _drift: &Drift<Self::Section>) -> Result<Option<DriftVerdict>> {
        Ok(None)
    }

    /// The fixes that the target's own repositories have for what is installed. Since API 1.3.
    fn security_upgrades(&self, _host: &Host) -> Result<Vec<SecurityUpgrade>> {
        Ok(Vec::new())
    }

    /// Does some of the work of [`install_locked`](Self::install_locked) while the step's earlier phases are still
    /// changing the system. It may write to temporary directories alone, and should leave one core free.
    /// It is not always called, and an error only loses its results. Since API 1.7.
    fn prepare_locked(&self, _host: &Host, _transaction: &Transaction, _head_start: &HeadStart) -> Result {
        Ok(())
    }

    /// Installs exactly `transaction`. A phase that only has a need for it has no `section`.
    fn install_locked(
        &self,
        host: &Host,
        section: Option<&Self::Section>,
        transaction: &Transaction,
    ) -> Result;

    /// Addresses with credentials from the machine's settings. A lockfile holds no credentials, so
    /// the host takes them from these, and from the package file.
    fn private_urls(&self, _host: &Host) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    /// What the ecosystem's own settings say about reaching its servers. Since API 1.2.
    fn access(&self, _host: &Host) -> Result<Access> {
        Ok(Access::default())
    }

    /// Finds the name in the text that `underlay add` or `underlay remove` was given. Since API 1.1.
    fn split_addition(&self, text: &str) -> Addition {
        Addition::split(text, Addition::OPERATORS)
    }

    /// The item of `packages` that `underlay add` writes, once the solver has chosen. Since API 1.1.
    fn pin_addition(&self, addition: &Addition, chosen: &Candidate) -> Value {
        if addition.has_wildcard() {
            return self.entry(&addition.name, addition.spec.as_deref());
        }
        self.repin(self.entry(&addition.name, None), chosen)
    }

    /// The item of `packages` that `underlay add` means by `NAME[SPEC]`.
    fn entry(&self, name: &str, spec: Option<&str>) -> Value {
        spec.map_or_else(|| json!({"name": name}), |spec| json!({"name": name, "version": spec}))
    }

    /// An item of `packages`, changed to pin `candidate` in the style that it has.
    fn repin(&self, mut entry: Value, candidate: &Candidate) -> Value {
        entry["version"] = restyle(entry["version"].as_str().unwrap_or_default(), &candidate.version).into();
        entry
    }

    /// The same with one pin for the candidates of several platforms, if they are builds of one release
    /// whose versions differ. Since API 1.5.
    fn repin_for_all(&self, _entry: Value, _candidates: &[Candidate]) -> Option<Value> {
        None
    }
}

/// The packages that one environment can choose from. An error stops the solve, so a
/// server that cannot answer must give an error, and never an empty list.
pub trait Repository: Send + 'static {
    /// Every version of a name, best first. The list must not change between calls.
    ///
    /// `NAME[FEATURE]` is an optional part of `NAME`. The host gives its relations to `NAME`.
    /// `NAME:QUALIFIER` is a package of its own, which people and package URLs call `NAME`.
    fn candidates(&mut self, host: &Host, name: &str) -> Result<Vec<Candidate>>;

    /// The names that may have been meant by one that has no candidate, likeliest first. Since API 1.7.
    fn similar_names(&mut self, _host: &Host, _name: &str) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    /// What the candidate at `index` needs and forbids.
    fn relations(&mut self, host: &Host, name: &str, index: usize) -> Result<Relations>;

    /// The requirement that has this number in [`Relations::shared_requires`] or `shared_forbids`. Since API 1.4.
    fn shared(&mut self, _host: &Host, id: SharedId) -> Result<Requirement> {
        Err(Error::new(format!("The plugin does not say what its requirement {} is", id.0)))
    }

    /// Asks the builds of several sources, each with its tools. A source that turns out to need more tools
    /// states a new [inquiry](super::Inquiry). For those of [`Opened::inquiries`], it returns what is
    /// opened now. Since API 1.2.
    fn inquire(&mut self, _host: &Host, _equipped: &[Equipped]) -> Result<Option<Opened>> {
        Ok(None)
    }

    /// What the lockfile keeps about a candidate that will be installed.
    fn describe(&mut self, host: &Host, name: &str, index: usize) -> Result<Description>;

    /// Looks at all the candidates that will be installed, for conflicts that relations cannot state.
    fn review(&mut self, _host: &Host, _picks: &[(String, usize)]) -> Result<Review> {
        Ok(Review::default())
    }
}
