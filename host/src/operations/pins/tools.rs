//! The pins of programs that a section downloads by their version, which no solver sees.

use underlay_plugin_api::protocol::PluginCall;
use underlay_plugin_api::resolve::{Artifact, PinnedTool, ToolRelease};

use super::survey::{Pin, Status, Update};
use crate::documents::edit::Editor;
use crate::documents::package_file::Document;
use crate::documents::scope::Scope;
use crate::hosting::invocation::Invocation;
use crate::operations::locking::Locking;
use crate::resolution::timeline::{Mention, Timeline};
use crate::transfer::fetch::Hashed;
use crate::{Context, Result};

pub struct ToolPin {
    pub pin: Pin,
    tool: PinnedTool,
}

/// Those of the steps that are not installed.
pub fn survey(locking: &Locking, document: &Document) -> Result<Vec<ToolPin>> {
    let session = locking.session;
    if session.machine.target().is_offline {
        return Ok(Vec::new());
    }
    let timeline = Timeline::new(document, &locking.history, &locking.step_names)?;
    let scope = Scope::default();
    let looking = Invocation::looking(session, &scope, &timeline.directory);
    let mut pins = Vec::new();
    for (_, slot) in timeline.planned() {
        let Some((key, section)) = slot.phase.section() else { continue };
        let Some(plugin) = session.plugins.definer_of(key).filter(|plugin| plugin.knows_api_1_3()) else {
            continue;
        };
        let tools: Vec<PinnedTool> =
            looking.ask(plugin, PluginCall::PinnedTools { section: section.data.clone() })?;
        for tool in tools {
            let newest = tool.newest.as_ref().map(|newest| newest.version.clone());
            let status = if !session.machine.fetcher.is_present(&file_of(&tool.pinned), Hashed::No)? {
                Status::Gone
            } else if newest.as_ref().is_some_and(|newest| *newest != tool.pinned.version) {
                Status::Outdated
            } else {
                Status::Current
            };
            let mention = Mention { slot, key, entry_id: None };
            let mut pin = Pin::at(&timeline, mention, &tool.place, status);
            pin.name.clone_from(&tool.name);
            pin.newest_resolvable.clone_from(&newest);
            pin.newest = newest;
            pins.push(ToolPin { pin, tool });
        }
    }
    Ok(pins)
}

impl ToolPin {
    /// Moves it to the newest release if it is gone, or is outdated and `is_raised`. A `sha256` beside it follows.
    pub fn update(self, locking: &Locking, editor: &mut Editor, is_raised: bool) -> Result<Option<Update>> {
        let moves = self.pin.status == Status::Gone || is_raised && self.pin.status == Status::Outdated;
        let Some(newest) = self.tool.newest.filter(|_| moves) else { return Ok(None) };
        editor.set(&self.pin.entry_place.at("version"), &newest.version)?;
        if self.tool.pinned.download.sha256.is_some() {
            let pinned = locking.session.machine.fetcher.pin(&file_of(&newest));
            let sha256 =
                pinned.context(|| format!("Cannot hash `{}` {}", self.tool.name, newest.version))?.sha256;
            editor.set(&self.pin.entry_place.at("sha256"), &sha256.unwrap_or_default())?;
        }
        Ok(Some(Update { pin: self.pin, new_pin: newest.version }))
    }
}

fn file_of(release: &ToolRelease) -> Artifact {
    Artifact::file(&release.download.url, release.download.sha256.as_deref())
}
