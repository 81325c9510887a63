//! All that goes by one name, with its versions in the order that apt would prefer them.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use underlay_plugin_api::resolve::{Candidate, Standing};

use super::index::Listing;
use super::record::Record;
use super::repository::{AptRepository, bare};
use crate::archive::List;
use crate::version::compare;

/// From this priority on, apt downgrades.
const FORCING: i32 = 1000;

#[derive(Default)]
pub struct Family {
    /// By key, which is the name and any foreign architecture.
    pub choices: BTreeMap<String, Vec<Choice>>,
    /// The names of the packages that provide this one, each with its [number](super::scan::Scanned::number).
    pub providers: BTreeMap<String, usize>,
}

/// A candidate, with what it stands for.
pub struct Choice {
    pub candidate: Candidate,
    /// For a removal, the package that goes.
    pub record: Record,
    /// The positions of the lists that have it. The file comes from the first.
    pub lists: Vec<usize>,
}

/// What apt knows while it installs one phase.
#[derive(Clone)]
pub struct Viewpoint {
    pub phase: usize,
    pub target_release: Option<String>,
}

impl Viewpoint {
    pub const AFTER_EVERY_PHASE: Self = Self { phase: usize::MAX, target_release: None };

    pub fn sees(&self, list: &List) -> bool {
        list.first_phase <= self.phase
    }
}

impl Choice {
    fn new(record: Record, standing: Standing) -> Self {
        Self { candidate: Candidate::new(&record.version, standing), record, lists: Vec::new() }
    }

    pub fn is_removal(&self) -> bool {
        self.candidate.standing == Standing::Removal
    }

    pub fn is_installed(&self) -> bool {
        self.candidate.standing == Standing::Installed
    }

    /// Whether it is a `.deb` that the package file names.
    pub fn is_local(&self) -> bool {
        self.lists.is_empty() && !self.is_installed() && !self.is_removal()
    }

    /// Whether apt takes it with no pin.
    pub fn is_preferred(&self) -> bool {
        self.candidate.standing == Standing::Available && self.candidate.unusable.is_none()
    }
}

struct Ranked {
    priority: i32,
    /// Whether apt could never take it by itself: it is a downgrade, or only a later phase has it.
    is_out_of_reach: bool,
    choice: Choice,
}

impl Ranked {
    fn best_first(&self, other: &Self) -> Ordering {
        let rank = |ranked: &Self| {
            (ranked.choice.candidate.unusable.is_none(), !ranked.is_out_of_reach, ranked.priority)
        };
        rank(other)
            .cmp(&rank(self))
            .then_with(|| compare(&other.choice.record.version, &self.choice.record.version))
    }
}

impl Family {
    pub fn arrange(repository: &AptRepository, name: &str, listing: Listing, viewpoint: &Viewpoint) -> Self {
        let installed = &repository.installed;
        let mut family = Self::default();
        let own_providers =
            repository.provided_by.get(name).into_iter().flatten().map(|key| (bare(key).into(), usize::MAX));
        family.providers = own_providers.chain(listing.providers).collect();

        for (key, record) in installed
            .records
            .range(name.to_owned()..=format!("{name}:~"))
            .filter(|(key, _)| bare(key) == name)
        {
            family.choices.insert(key.clone(), vec![Choice::new(record.clone(), Standing::Installed)]);
        }
        let local = repository
            .local
            .values()
            .filter(|local| local.record.name == name)
            .map(|local| (None, local.record.clone()));
        let mut listed = listing.records;
        listed.retain(|(_, record)| repository.has_architecture(record.home(&installed.native)));
        listed.sort_by_key(|(position, _)| {
            let list = &repository.lists()[*position];
            (!list.is_trusted, list.is_undated, !viewpoint.sees(list))
        });
        for (list, record) in local.chain(listed.into_iter().map(|(list, record)| (Some(list), record))) {
            let choices = family.choices.entry(record.key(&installed.native)).or_default();
            // A `.deb` of the file's own may be another build of the installed version.
            match choices.iter_mut().find(|choice| list.is_some() && choice.record.version == record.version)
            {
                Some(same) if same.is_local() => {}
                Some(same) => same.lists.extend(list),
                None => choices
                    .push(Choice { lists: Vec::from_iter(list), ..Choice::new(record, Standing::Available) }),
            }
        }
        for (key, choices) in &mut family.choices {
            *choices = rank(repository, key, std::mem::take(choices), viewpoint);
        }
        family
    }

    pub fn choices_of(&self, key: &str) -> &[Choice] {
        self.choices.get(key).map_or(&[], Vec::as_slice)
    }
}

fn rank(repository: &AptRepository, key: &str, choices: Vec<Choice>, viewpoint: &Viewpoint) -> Vec<Choice> {
    let mut ranked =
        Vec::from_iter(choices.into_iter().map(|choice| judge(repository, key, choice, viewpoint)));
    ranked.sort_by(Ranked::best_first);
    let mut choices = Vec::new();
    for (position, Ranked { priority, is_out_of_reach, mut choice }) in ranked.into_iter().enumerate() {
        match choice.candidate.standing {
            Standing::Available if priority < 0 => choice.candidate.standing = Standing::OnRequest,
            // apt takes the best version even if the installed packages have to follow it.
            Standing::Available if position > 0 || is_out_of_reach => {
                choice.candidate.standing = Standing::LastResort
            }
            _ => {}
        }
        choices.push(choice);
    }
    let installed = &repository.installed;
    let may_go =
        |record: &&Record| !record.is_essential && !installed.held.contains(key) && !repository.is_frozen;
    if let Some(record) = installed.records.get(key).filter(may_go) {
        choices.push(Choice {
            candidate: Candidate::new("(removed)", Standing::Removal),
            record: record.clone(),
            lists: Vec::new(),
        });
    }
    choices
}

fn judge(repository: &AptRepository, key: &str, mut choice: Choice, viewpoint: &Viewpoint) -> Ranked {
    let (installed, record) = (&repository.installed, &choice.record);
    let lists = Vec::from_iter(choice.lists.iter().map(|position| &repository.lists()[*position]));
    let seen = Vec::from_iter(lists.iter().copied().filter(|list| viewpoint.sees(list)));
    let is_yet_to_come = seen.is_empty() && !lists.is_empty() && !choice.is_installed();
    let priority = if choice.is_local() {
        FORCING
    } else {
        let counted = if is_yet_to_come { &lists } else { &seen };
        repository.preferences.of(
            record,
            &installed.native,
            counted,
            choice.is_installed(),
            viewpoint.target_release.as_deref(),
        )
    };
    let newer = installed
        .records
        .get(key)
        .filter(|present| priority < FORCING && compare(&record.version, &present.version).is_lt());
    choice.candidate.unusable = match (newer, lists.first()) {
        _ if choice.is_installed() => None,
        _ if installed.held.contains(key) => Some("would replace a package that is on hold".into()),
        (Some(newer), _) if !repository.downgradable_sources.contains(&newer.source) => {
            Some(format!("is older than the installed {}", newer.version))
        }
        (_, Some(list)) if !list.is_trusted => {
            Some(format!("comes from {}, which is not authenticated", list.repository.url))
        }
        (_, Some(_)) if record.sha256.is_none() && record.sha512.is_none() => {
            Some("has no strong hash in its index".into())
        }
        _ => None,
    };
    Ranked { priority, is_out_of_reach: is_yet_to_come || newer.is_some(), choice }
}
