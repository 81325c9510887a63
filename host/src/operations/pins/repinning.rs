//! Moves the pins of a package file, platform by platform, until they suit all.

use underlay_plugin_api::resolve::Candidate;

use super::grammar::Grammar;
use super::survey::{self, Goal, Pin, PinSurvey, Update};
use crate::Result;
use crate::documents::edit::Editor;
use crate::documents::package_file::{Document, Reading};
use crate::operations::locking::Locking;
use crate::resolution::conflict::Conflict;
use crate::resolution::resolver::Upgrade;

pub struct Repinning {
    /// With the pins as they are by now.
    pub document: Document,
    pub updates: Vec<Update>,
    /// The pins that would have gone further, if the others allowed it.
    pub held_back: Vec<Pin>,
}

impl Repinning {
    /// Repairs the pins that do not resolve on one platform, and raises those that `raised` covers.
    /// `reopened` says which of the lockfile's choices are open again.
    pub fn suit(&mut self, locking: &Locking, raised: &Upgrade, reopened: &Upgrade) -> Result {
        let survey = PinSurvey::new(Goal::Change(raised));
        locking.resolve_upgrading(reopened, &self.document, Some(&survey))?.map_err(Conflict::into_error)?;

        let mut editor = Editor::new(&self.document);
        let mut updates = Vec::new();
        for pin in survey.into_pins() {
            let Some(replacement) = &pin.replacement else { continue };
            note_if_held_back(&mut self.held_back, &pin, replacement);

            let grammar = Grammar::of(locking.session, &pin.ecosystem)?;
            let earlier = self.updates.iter().filter(|update| update.pin.entry_place == pin.entry_place);
            let of_all =
                earlier.filter_map(|update| update.pin.replacement.clone()).chain([replacement.clone()]);
            let entry = match grammar.repin_for_all(pin.entry.clone(), of_all.collect())? {
                Some(entry) => entry,
                None => grammar.repin(pin.entry.clone(), replacement)?,
            };
            let mut has_changed = false;
            for (key, value) in entry.as_object().into_iter().flatten() {
                if let Some(text) = value.as_str().filter(|_| pin.entry[key] != *value) {
                    editor.set(&pin.entry_place.at(key), text)?;
                    has_changed = true;
                }
            }
            if has_changed {
                updates.push(Update { new_pin: survey::pin_text(&entry), pin });
            }
        }
        self.document = editor.finish(&locking.session.plugins, Reading::PackageFile)?;
        updates.into_iter().for_each(|update| self.note(update));
        Ok(())
    }

    /// A pin that moves twice counts once, and one that comes back does not count.
    fn note(&mut self, update: Update) {
        let Some(position) =
            self.updates.iter().position(|earlier| earlier.pin.entry_place == update.pin.entry_place)
        else {
            return self.updates.push(update);
        };
        let earlier = &mut self.updates[position];
        earlier.new_pin = update.new_pin;
        earlier.pin.replacement = update.pin.replacement;
        earlier.pin.newest_resolvable = update.pin.newest_resolvable;
        let pin = earlier.pin.clone();
        pin.replacement
            .iter()
            .for_each(|replacement| note_if_held_back(&mut self.held_back, &pin, replacement));
        if earlier.new_pin == earlier.pin.pinned {
            self.updates.remove(position);
        }
    }
}

fn note_if_held_back(held_back: &mut Vec<Pin>, pin: &Pin, replacement: &Candidate) {
    let is_same_package =
        |other: &Pin| other.ecosystem == pin.ecosystem && other.cell == pin.cell && other.name == pin.name;
    if pin.newest.as_ref().is_none_or(|newest| *newest == replacement.version) {
        return;
    }
    match held_back.iter_mut().find(|other| is_same_package(other)) {
        Some(known) => known.newest_resolvable.clone_from(&pin.newest_resolvable),
        None => held_back.push(pin.clone()),
    }
}
