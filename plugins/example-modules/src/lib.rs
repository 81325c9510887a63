//! An example of a vendor's source adapter. It adds a `modules:` section, for archives that need each other.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;
use underlay_plugin_api::resolve::{
    Artifact, Catalog, Index, Opened, Release, Request, SourceAdapter, Transaction, Wanted,
};
use underlay_plugin_api::{
    Field, FileChange, Host, Layer, Plugin, Report, Result, SectionInstaller, Shape, Value, export_plugin,
};

const SERVER: &str = "https://modules.example";

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("modules", "1.0.0", Layer::new("packages", 100)).section(Modules).source_adapter(Modules)
}

#[derive(Deserialize)]
struct Section {
    packages: Vec<Wanted>,
}

struct Modules;

impl SectionInstaller for Modules {
    type Section = Section;
    const KEY: &'static str = "modules";
    const CAPABILITIES: &'static [&'static str] = &["modules"];

    fn shape(&self) -> Option<Shape> {
        let packages = Shape::packages("A version, or a range such as `>=1.2, <2`.", []);
        Some(Shape::record([Field::required("packages", packages, "The modules."), Field::comment()]))
    }

    fn inspect(&self, section: &Section, report: &mut Report) {
        Self::inspect_packages(&section.packages, report);
    }

    fn read_package(&self, text: &str) -> Result<Option<Value>> {
        Ok(Some(Wanted::parse(text).to_entry()))
    }
}

impl Index for Modules {
    fn releases(&mut self, host: &Host, name: &str) -> Result<Vec<Release>> {
        #[derive(Deserialize)]
        struct Listed {
            version: String,
            requires: Vec<String>,
            sha256: Option<String>,
        }
        let Some(page) = host.read_page(&format!("{SERVER}/{name}.json"))? else { return Ok(Vec::new()) };
        let mut releases = Vec::new();
        for Listed { version, requires, sha256 } in serde_json::from_str::<Vec<Listed>>(&page)? {
            let file = Artifact::file(format!("{SERVER}/{name}-{version}.tar"), sha256.as_deref());
            releases
                .push(Release::new(version, file).requiring(requires.iter().map(|text| Wanted::parse(text))));
        }
        Ok(releases)
    }
}

impl SourceAdapter for Modules {
    type Section = Section;
    type Repository = Catalog<Self>;

    fn open(&self, host: &Host, request: Request<Section>) -> Result<(Catalog<Self>, Opened)> {
        Catalog::open(host, Modules, self.survey(host, None)?, &request, |section| &section.packages)
    }

    fn survey(&self, host: &Host, _cell: Option<&str>) -> Result<BTreeMap<String, String>> {
        let mut installed = BTreeMap::new();
        for folder in host.on_target().list(home(host)?)? {
            if let Some(version) = host.on_target().read(folder.join(".version"))? {
                installed.insert(folder.file_name().unwrap_or_default().to_string_lossy().into(), version);
            }
        }
        Ok(installed)
    }

    fn install_locked(&self, host: &Host, _section: Option<&Section>, transaction: &Transaction) -> Result {
        for (package, archive) in transaction.packages.iter().zip(host.artifacts(&transaction.packages)?) {
            let folder = home(host)?.join(&package.name);
            host.change(&folder, FileChange::Remove)?;
            host.change(&folder, FileChange::Unpack { archive })?;
            // It comes last, so that a module which is half there does not count as installed.
            host.write(folder.join(".version"), &package.version)?;
        }
        Ok(())
    }
}

fn home(host: &Host) -> Result<PathBuf> {
    Ok(host.target()?.path("/usr/local/share/modules", "share/modules"))
}

#[test]
fn resolves_installs_and_updates() -> Result {
    use underlay_plugin_api::json;
    use underlay_plugin_kit::{Sandbox, archive};

    let sandbox = Sandbox::new(plugin())?;
    let app =
        json!([{"version": "1.0", "requires": ["log <2"]}, {"version": "2.0", "requires": ["log >=2"]}]);
    let log = json!([{"version": "1.5", "requires": []}, {"version": "2.1", "requires": []}]);
    sandbox.serve(&format!("{SERVER}/app.json"), app.to_string())?;
    sandbox.serve(&format!("{SERVER}/log.json"), log.to_string())?;
    for release in ["app-1.0", "app-2.0", "log-1.5", "log-2.1"] {
        sandbox.serve(&format!("{SERVER}/{release}.tar"), archive(&[("main.sh", release)])?)?;
    }
    sandbox.write_steps(&[json!({"packages": [{"name": "app", "version": "1.0"}]})])?;
    sandbox.check_adapter()?;

    assert_eq!(sandbox.lock()?, ["app 1.0", "log 1.5"]);
    assert_eq!(sandbox.outdated()?, ["app 2.0"]);
    sandbox.update()?;
    sandbox.install_locked()?;
    assert_eq!(sandbox.installed()?, ["app 2.0", "log 2.1"]);
    assert_eq!(sandbox.read("share/modules/log/main.sh")?, "log-2.1");
    Ok(())
}
