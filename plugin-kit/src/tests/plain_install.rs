//! The plain install of a plugin that has no `install`. The end-to-end tests have it beside other sections.

use underlay_plugin_api::{Host, Layer, Plugin, Result, SectionInstaller, Shape, json};

use super::assert_fails;
use super::toy::{self, Fault, Section, Toys};
use crate::{RecordingHost, check_conformance};

const RELEASES: [&str; 4] = ["a 1", "a 2", "old 1; a <2", "any 1; a"];

#[test]
fn the_steps_of_one_command_are_solved_together() {
    let sandbox = toy::sandbox(toy::plugin(Fault::None), &RELEASES, &[&["a"], &["old"]]);
    sandbox.install().unwrap();
    assert_eq!(sandbox.installed().unwrap(), ["a 1", "old 1"]);
}

#[test]
fn a_later_command_keeps_what_is_installed_and_respects_its_pins() {
    let sandbox = toy::sandbox(toy::plugin(Fault::None), &["a 1"], &[&["a <2"]]);
    sandbox.install().unwrap();
    toy::publish(&sandbox, &["a 1", "a 1.5", "a 2", "any 1; a", "new 1; a 2"]);
    toy::write_steps(&sandbox, &[&["a <2"], &["any"]]);
    sandbox.install().unwrap();
    assert_eq!(sandbox.installed().unwrap(), ["a 1", "any 1"]);
    toy::write_steps(&sandbox, &[&["a <2"], &["any"], &["new"]]);
    assert_fails(sandbox.install(), "a <2");
}

#[test]
fn a_conflict_in_the_last_step_stops_the_first() {
    let sandbox = toy::sandbox(toy::plugin(Fault::None), &RELEASES, &[&["a 2"], &["old"]]);
    assert_fails(sandbox.install(), "packages.yml:11 asks for `old`");
    assert_eq!(sandbox.installed().unwrap(), [""; 0]);
}

#[test]
fn a_plugin_with_neither_install_nor_adapter_is_told_so() {
    let plugin = || Plugin::new("toys", "1.0.0", Layer::new("packages", 100)).section(Toys(Fault::None));
    let complaint = "The plugin for `toys` sections has no `install`";
    assert_fails(toy::sandbox(plugin(), &RELEASES, &[&["a"]]).install(), complaint);
    assert_fails(
        check_conformance(&plugin(), &RecordingHost::default(), &[json!({"packages": []})]),
        complaint,
    );
}

#[test]
fn an_adapter_that_has_an_install_keeps_it() {
    struct Own;

    impl SectionInstaller for Own {
        type Section = Section;
        const KEY: &'static str = Toys::KEY;
        const CAPABILITIES: &'static [&'static str] = Toys::CAPABILITIES;

        fn shape(&self) -> Option<Shape> {
            Toys(Fault::None).shape()
        }

        fn install(&self, host: &Host, _section: &Section) -> Result {
            // A panic while the host only asks must not matter.
            let log = host.target().unwrap().path("/nonexistent", "log");
            host.write(&log, host.read(&log)?.unwrap_or_default() + "installed\n")
        }
    }

    let plugin =
        Plugin::new("toys", "1.0.0", Layer::new("own", 100)).section(Own).source_adapter(Toys(Fault::None));
    let sandbox = toy::sandbox(plugin, &[], &[&[]]);
    sandbox.install().unwrap();
    assert_eq!(sandbox.read("log").unwrap(), "installed\n");
}
