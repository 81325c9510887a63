//! A step without its comments and credentials. History keeps it in the image for anyone to read.

use std::sync::LazyLock;

use regex_lite::Regex;
use serde_json::Value;

use crate::documents::package_file::BuildStep;
use crate::hosting::secrets;
use crate::hosting::session::Session;
use crate::transfer::fetch::Addresses;

/// A token in a path looks like any folder until it is learnt.
pub fn learn_secrets(session: &Session, steps: &[BuildStep]) {
    let phases = || steps.iter().flat_map(|step| &step.phases);
    secrets::learn_from_phases(session, phases());
    let token_folders = session.plugins.all_token_folders();
    for (_, value) in phases().flat_map(|phase| phase.variables()) {
        for address in cut_at_addresses(value) {
            session.machine.fetcher.addresses.learn_tokens(address, &token_folders);
        }
    }
}

pub fn of(step: &BuildStep, addresses: &Addresses) -> BuildStep {
    let mut public = step.without_comments();
    for phase in &mut public.phases {
        phase.sections.values_mut().for_each(|section| remove_credentials(&mut section.data, addresses));
        for (_, value) in phase.variables.iter_mut().flatten() {
            *value = without_credentials(value, addresses);
        }
    }
    public
}

pub fn warn_of_changed_variables(written: &BuildStep, public: &BuildStep) {
    let [written, public] =
        [written, public].map(|step| step.phases.iter().flat_map(|phase| phase.variables()));
    for ((name, _), _) in written.zip(public).filter(|(written, public)| written != public) {
        tracing::warn!("The image's variable `{name}` lacks the credentials that the file gives it");
    }
}

fn remove_credentials(data: &mut Value, addresses: &Addresses) {
    match data {
        Value::String(text) => *text = without_credentials(text, addresses),
        Value::Array(items) => items.iter_mut().for_each(|item| remove_credentials(item, addresses)),
        Value::Object(keys) => keys.values_mut().for_each(|item| remove_credentials(item, addresses)),
        _ => {}
    }
}

fn without_credentials(text: &str, addresses: &Addresses) -> String {
    cut_at_addresses(text).into_iter().map(|piece| addresses.without_credentials(piece)).collect()
}

/// All of the text, in pieces of which each address starts one. A list may have only a comma between two.
fn cut_at_addresses(text: &str) -> Vec<&str> {
    static STARTS: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"\s|[a-zA-Z][a-zA-Z0-9+]*://").expect("the pattern is valid"));
    let starts = STARTS.find_iter(text).map(|found| found.start());
    let cuts = Vec::from_iter([0].into_iter().chain(starts).chain([text.len()]));
    cuts.windows(2).map(|pair| &text[pair[0]..pair[1]]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_address_loses_its_credentials_and_other_text_stays() {
        let addresses = Addresses::new(Vec::new(), Vec::new());
        for (text, expected) in [
            ("https://a.test,https://u:p@b.test/,direct", "https://a.test,https://b.test/,direct"),
            ("deb [a=b] http://u:p,q@a.test/x main\n", "deb [a=b] http://a.test/x main\n"),
            ("a @ git+https://token@a.test/r@v1", "a @ git+https://a.test/r@v1"),
            ("--index=https://a.test/?token=t&v=1 é", "--index=https://a.test/?v=1 é"),
            ("ssh://git@a.test/r and me@a.test?", "ssh://git@a.test/r and me@a.test?"),
        ] {
            assert_eq!(without_credentials(text, &addresses), expected);
        }
    }
}
