//! The places that packages are installed into, each with the phases that do so.

use std::fmt;
use std::ops::Index;

use indexmap::IndexMap;
use underlay_plugin_api::Need;
use underlay_plugin_api::protocol::AdapterManifest;
use underlay_plugin_api::resolve::{Demand, Transaction};

use crate::documents::lockfile::environment_name;
use crate::documents::package_file::Section;
use crate::loading::plugins::{Plugin, Plugins};
use crate::resolution::ids::{EntryId, MemberId, SlotId, with_ids};
use crate::resolution::timeline::{Mention, Timeline};

/// The main environment of an ecosystem, or a cell.
pub struct Environment<'a> {
    /// The key of the ecosystem's section.
    pub key: &'a str,
    pub cell: Option<&'a str>,
    pub plugin: &'a Plugin,
    pub adapter: &'a AdapterManifest,
    /// In the timeline's order. There is at least one.
    pub members: Vec<Member<'a>>,
    /// Whether all that it is asked for is in history.
    pub is_settled: bool,
}

/// A phase that installs into an environment.
pub struct Member<'a> {
    pub slot: SlotId,
    /// `None` if its section is another ecosystem's, and only has needs of this one.
    pub section: Option<&'a Section>,
    pub needs: Vec<Need>,
}

impl<'a> Environment<'a> {
    /// The environments that a planned phase asks something of, lowest stage first.
    pub fn all_of(timeline: &Timeline<'a>, plugins: &'a Plugins) -> Vec<Self> {
        let mut all = Self::with_settled(timeline, plugins);
        all.retain(|environment| !environment.is_settled);
        all
    }

    /// The same, and the settled ones above them, whose installed packages they could break.
    pub(crate) fn with_settled(timeline: &Timeline<'a>, plugins: &'a Plugins) -> Vec<Self> {
        let mut all = Vec::new();
        for (key, plugin) in plugins.adapters() {
            let Some(adapter) = &plugin.manifest.adapter else { continue };
            for (cell, members) in members_by_cell(timeline, key, adapter) {
                let mut asking = members.iter().filter(|member| member.asks_for_something()).peekable();
                if asking.peek().is_some() {
                    let is_settled = asking.all(|member| timeline[member.slot].is_installed);
                    all.push(Self { key, cell, plugin, adapter, members, is_settled });
                }
            }
        }
        all.sort_by_key(|environment| (environment.adapter.stage, environment.key, environment.cell));
        let lowest_planned =
            all.iter().find(|environment| !environment.is_settled).map(|first| first.adapter.stage);
        all.retain(|environment| {
            !environment.is_settled || lowest_planned.is_some_and(|stage| stage < environment.adapter.stage)
        });
        all
    }

    pub fn last_slot(&self) -> SlotId {
        self.members.last().map_or(SlotId(0), |member| member.slot)
    }

    pub fn owns(&self, transaction: &Transaction) -> bool {
        transaction.ecosystem == self.key && transaction.cell.as_deref() == self.cell
    }

    pub fn mention<'t>(
        &'t self,
        timeline: &'t Timeline,
        member: MemberId,
        entry_id: Option<EntryId>,
    ) -> Mention<'t> {
        Mention { slot: &timeline[self[member].slot], key: self.key, entry_id }
    }

    /// Where the files make a demand.
    pub fn mention_of<'t>(&'t self, timeline: &'t Timeline, demand: &Demand) -> Mention<'t> {
        self.mention(timeline, MemberId::of(demand), EntryId::of(demand))
    }
}

/// The phases that have a section of one ecosystem, or a need that its adapter supplies.
fn members_by_cell<'a>(
    timeline: &Timeline<'a>,
    key: &str,
    adapter: &AdapterManifest,
) -> IndexMap<Option<&'a str>, Vec<Member<'a>>> {
    let mut members: IndexMap<_, Vec<_>> = IndexMap::new();
    for (slot_id, slot) in with_ids(&timeline.slots) {
        let Some((own_key, section)) = slot.phase.section() else { continue };
        let mut needs = Vec::from_iter(slot.needs.iter().copied().cloned());
        needs.retain(|need| adapter.supplies.contains(&need.capability));
        let section = (own_key == key).then_some(section);
        if section.is_some() || !needs.is_empty() {
            let cell = section.and_then(|section| section.report.cell.as_deref());
            members.entry(cell).or_default().push(Member { slot: slot_id, section, needs });
        }
    }
    members
}

impl Member<'_> {
    fn asks_for_something(&self) -> bool {
        !self.needs.is_empty()
            || self.section.is_some_and(|section| {
                !section.report.entries.is_empty() || section.report.has_unlisted_demands
            })
    }
}

impl<'a> Index<MemberId> for Environment<'a> {
    type Output = Member<'a>;

    fn index(&self, id: MemberId) -> &Member<'a> {
        &self.members[id.0]
    }
}

impl fmt::Display for Environment<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&environment_name(self.key, self.cell))
    }
}
