//! The `pip` section: its keys, and the checks on their values.

use std::collections::HashMap;

use serde::Deserialize;
use underlay_plugin_api::{Error, Field, Host, Place, Report, Result, Shape, Value, conventions, json};

use crate::package::{Package, check_requirement, check_url};

#[derive(Default, Deserialize)]
pub struct Section {
    pub packages: Vec<Package>,
    pub install_build_tools_ephemerally: bool,
    pub index_url: Option<String>,
    #[serde(default)]
    pub extra_index_urls: Vec<String>,
    pub cell: Option<String>,
    #[serde(default)]
    pub constraints: Vec<String>,
    #[serde(default)]
    pub build_constraints: Vec<String>,
    #[serde(default)]
    pub build_packages: Vec<String>,
}

pub fn shape() -> Shape {
    let lines = || Shape::list(Shape::Line);
    let more = [
        Field::defaulted("extras", Shape::list(Shape::Line), json!([]), "Optional features to install too."),
        Field::optional(
            "url",
            Shape::Line,
            "Install from this archive or repository, and not from an index.",
        ),
        Field::variant(
            "Its `extras`, its `format` (binary or source), `cflags`, and each `config.KEY` of its build.",
        ),
        Field::optional("requires", lines(), "What it needs, where that cannot be found out."),
        Field::sha256(),
    ];
    Shape::record([
        Field::required(
            "packages",
            Shape::packages("PEP 440 specifiers. A bare version means `==`.", more),
            "The packages.",
        ),
        Field::defaulted(
            "install_build_tools_ephemerally",
            Shape::Flag,
            false,
            "Install a compiler for this phase only.",
        ),
        Field::optional("index_url", Shape::Line, "The index to use in place of pip's own."),
        Field::optional("extra_index_urls", lines(), "Further indexes."),
        Field::optional("constraints", lines(), "Requirements that bound a package, and do not install it."),
        Field::optional("build_constraints", lines(), "The same for the tools that sources are built with."),
        Field::build_packages(),
        Field::cell(),
        Field::comment(),
    ])
}

impl Section {
    pub fn inspect(&self, report: &mut Report) {
        report.cell(self.cell.as_deref());
        self.inspect_packages(report);
        if let Some(url) = &self.index_url {
            check_url(url, Place::of("index_url"), report);
        }
        for (index, url) in self.extra_index_urls.iter().enumerate() {
            check_url(url, Place::of("extra_index_urls").at(index), report);
        }
        for (key, lines) in
            [("constraints", &self.constraints), ("build_constraints", &self.build_constraints)]
        {
            for (index, line) in lines.iter().enumerate() {
                check_constraint(line, Place::of(key).at(index), report);
            }
        }
        report.build_packages(&self.build_packages);
        if !self.packages.is_empty() {
            self.loans().into_iter().for_each(|(capability, args)| report.need(capability, args));
        }
    }

    fn inspect_packages(&self, report: &mut Report) {
        let mut by_name: HashMap<String, Vec<&Package>> = HashMap::new();
        for (index, package) in self.packages.iter().enumerate() {
            package.inspect(Place::package(index), report);
            let namesakes = by_name.entry(package.normal_name()).or_default();
            if !namesakes.is_empty() && namesakes.iter().all(|other| package.excludes(other)) {
                report.alternative();
            }
            namesakes.push(package);
        }
    }

    /// Each capability that is borrowed while sources are built, with its arguments.
    pub fn loans(&self) -> Vec<(&'static str, Value)> {
        let mut loans = Vec::new();
        if self.install_build_tools_ephemerally {
            loans.push((conventions::BUILD_TOOLS, Value::Null));
        }
        if !self.build_packages.is_empty() {
            loans.push((conventions::BUILD_PACKAGES, json!(self.build_packages)));
        }
        loans
    }

    /// Does `work` while the section's build tools are there.
    pub fn with_build_tools<T>(&self, host: &Host, work: impl FnOnce() -> Result<T>) -> Result<T> {
        borrow_each(host, &self.loans(), Box::new(work))
    }
}

fn borrow_each<T>(
    host: &Host,
    loans: &[(&str, Value)],
    work: Box<dyn FnOnce() -> Result<T> + '_>,
) -> Result<T> {
    match loans {
        [] => work(),
        [(capability, args), others @ ..] => {
            host.borrow(capability, args, || borrow_each(host, others, work))
        }
    }
}

fn check_constraint(line: &str, place: Place, report: &mut Report) {
    if check_requirement(line, place.clone(), report).is_some_and(|constraint| !constraint.extras.is_empty())
    {
        let error = Error::new(format!("The constraint `{line}` has extras"));
        report.error(place, error.hint("A constraint installs nothing, so leave them out."));
    }
}
