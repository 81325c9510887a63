//! Each rule for a layer, against a plugin that breaks it.

use std::path::{Path, PathBuf};

use underlay_plugin_api::{
    Command, Error, FileChange, Host, Layer, Offer, Plugin, Result, SourceLayer, Stage, Value,
};

use super::assert_fails;
use crate::Sandbox;

const CHECKOUT: [(&str, &str); 1] = [("tool.sh", "#!/bin/sh\n")];

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    OffersForAnything,
    OffersNothing,
    OffersUndeclared,
    CoversUndeclared,
    RunsTheCheckoutToOffer,
    RunsACommandToOffer,
    WritesToOffer,
    WritesBehindTheHost,
    HasNoStage,
    BuildsInTheCheckout,
    FailsTheSecondTime,
    InstallsMoreEachTime,
    UndoesNothing,
    CannotUndoTwice,
}

/// Stages `tool.sh` as `bin/tool`, and has a receipt for the file `registered`.
struct Script(Fault);

impl SourceLayer for Script {
    const CAPABILITIES: &'static [&'static str] = &["script"];
    const COVERS_LOWER_LAYERS: Option<bool> = Some(false);

    fn offer(&self, host: &Host, checkout: &Path) -> Result<Offer> {
        let offer = Offer::of(["script"], "it has tool.sh");
        match self.0 {
            Fault::OffersForAnything => {}
            _ if !host.on_machine().exists(checkout.join("tool.sh"))? => {
                return Ok(Offer::unsupported("no tool.sh"));
            }
            Fault::OffersNothing => return Ok(Offer::unsupported("it is Monday")),
            Fault::OffersUndeclared => return Ok(Offer::of(["other"], "it has tool.sh")),
            Fault::CoversUndeclared => return Ok(offer.and_everything_below()),
            Fault::RunsTheCheckoutToOffer => {
                drop(host.probe(Command::new("sh").arg("tool.sh").in_directory(checkout)))
            }
            Fault::RunsACommandToOffer => drop(host.run(Command::new("true"))),
            Fault::WritesToOffer => fs_err::write(checkout.join("seen"), "")?,
            _ => {}
        }
        Ok(offer)
    }

    fn install(&self, host: &Host, checkout: &Path) -> Result {
        let copy = FileChange::Copy { from: checkout.join("tool.sh"), mode: 0o755 };
        let tool = host.target()?.path("/usr/local", "").join("bin/tool");
        if self.0 == Fault::HasNoStage {
            return host.change(tool, copy);
        }
        let stage = Stage::open(host)?;
        let is_installed = host.on_machine().exists(&tool)?;
        match self.0 {
            Fault::WritesBehindTheHost => fs_err::write(stage.prefix.join("log"), "")?,
            Fault::BuildsInTheCheckout => host.write(checkout.join("tool.o"), "")?,
            Fault::FailsTheSecondTime if is_installed => return Err(Error::new("It exists")),
            Fault::InstallsMoreEachTime if is_installed => {
                host.write(stage.path(tool.with_extension("old")), "")?
            }
            _ => {}
        }
        stage.keep_receipt(host, stage.prefix.join("registered"))?;
        host.change(stage.path(tool), copy)
    }

    fn complete(&self, host: &Host, receipt: Value) -> Result<Value> {
        host.write(receipt.as_str().unwrap(), "").map(|()| receipt)
    }

    fn uninstall(&self, host: &Host, receipt: Value) -> Result {
        let path = PathBuf::from(receipt.as_str().unwrap());
        match self.0 {
            Fault::UndoesNothing => Ok(()),
            Fault::CannotUndoTwice if !host.on_machine().exists(&path)? => Err(Error::new("It has gone")),
            _ => host.change(path, FileChange::Remove),
        }
    }
}

fn sandbox(fault: Fault) -> Sandbox {
    Sandbox::new(Plugin::new("script", "1.0.0", Layer::new("script", 150)).source_layer(Script(fault)))
        .unwrap()
}

#[test]
fn a_sound_layer_passes_and_installs() {
    let sandbox = sandbox(Fault::None);
    sandbox.check_layer(&CHECKOUT).unwrap();
    sandbox.install_checkout(&CHECKOUT).unwrap();
    assert_eq!(sandbox.read("bin/tool").unwrap(), "#!/bin/sh\n");
    sandbox.uninstall_checkout().unwrap();
    assert!(sandbox.read("bin/tool").is_err());
}

#[test]
fn each_fault_is_named() {
    for (fault, complaint) in [
        (Fault::OffersForAnything, "offers nothing for an empty checkout"),
        (Fault::OffersNothing, "makes an offer for its sample: it is Monday"),
        (Fault::OffersUndeclared, "only declared capabilities: it names `other`"),
        (Fault::CoversUndeclared, "`COVERS_LOWER_LAYERS` agrees with the offer"),
        (Fault::RunsTheCheckoutToOffer, "`offer` runs nothing of the checkout"),
        (Fault::RunsACommandToOffer, "`offer` changes nothing: it calls `run`"),
        (Fault::WritesToOffer, "`offer` changes nothing: `seen` has changed"),
        (Fault::WritesBehindTheHost, "a dry run changes nothing: `log` has changed"),
        (Fault::HasNoStage, "a layer installs into its stage"),
        (Fault::BuildsInTheCheckout, "the checkout stays as it is: `tool.o` has changed"),
        (Fault::FailsTheSecondTime, "installing twice is harmless"),
        (Fault::InstallsMoreEachTime, "installing twice is harmless: it installs"),
        (Fault::UndoesNothing, "uninstalling leaves nothing behind: `registered` stays"),
        (Fault::CannotUndoTwice, "uninstalling twice is harmless: It has gone"),
    ] {
        assert_fails(sandbox(fault).check_layer(&CHECKOUT), complaint);
    }
}
