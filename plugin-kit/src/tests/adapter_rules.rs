//! Each rule for an adapter, against a plugin that breaks it.

use underlay_plugin_api::json;

use super::assert_fails;
use super::toy::{self, Fault};
use crate::{RecordingHost, check_conformance};

#[test]
fn a_sound_adapter_passes_and_each_fault_is_named() {
    let check = |fault| toy::sandbox(toy::plugin(fault), &["a 1; b", "b 1"], &[&["a"]]).check_adapter();
    check(Fault::None).unwrap();
    for (fault, complaint) in [
        (Fault::ListsNoEntries, "the packages of a section are locked"),
        (
            Fault::HidesOutages,
            "an outage is not taken for an answer: while https://toys.example/a.txt is down",
        ),
        (Fault::LocksAnotherFileEachTime, "a lock is repeatable"),
        (Fault::ChangesItsCandidates, "a name's candidates stay the same"),
        (Fault::WritesBehindTheHost, "a lock and a dry run change nothing: `log` has changed"),
        (Fault::WritesOutsideThePrefix, "nothing outside the prefix changes"),
        (Fault::FailsTheSecondTime, "installing twice is harmless: It exists"),
        (Fault::AppendsEachTime, "installing twice is harmless: `log` has changed"),
        (Fault::ReadsTheIndexToInstall, "needs only the lockfile's files"),
        (Fault::SurveysNothing, "what `install_locked` did: `survey` does not find `a`"),
        (Fault::SurveysAnotherVersion, "`survey` has `a` 0, and not 1"),
        (Fault::IgnoresWhatIsInstalled, "`a` would be installed again"),
        (Fault::SurveysTheMachine, "and not the machine: a base without packages gets []"),
        (Fault::SurveysNothingOnABase, "and not the machine: on a base that has it"),
    ] {
        assert_fails(check(fault), complaint);
    }
}

#[test]
fn the_check_without_a_host_takes_an_adapter_that_has_no_install() {
    let check = |plugin| check_conformance(&plugin, &RecordingHost::default(), &[json!({"packages": []})]);
    check(toy::plugin(Fault::None)).unwrap();
    assert_fails(check(toy::plugin(Fault::ChangesInItsSurvey)), "`survey` changes nothing");
}

#[test]
fn an_address_that_is_not_served_is_named_and_stays_off_the_network() {
    let sandbox = crate::Sandbox::new(toy::plugin(Fault::None)).unwrap();
    toy::write_steps(&sandbox, &[&["a"]]);
    assert_fails(sandbox.lock(), "the sandbox does not serve https://toys.example/a.txt");
    assert_fails(sandbox.serve("toys.example/a.txt", ""), "Cannot serve");
}
