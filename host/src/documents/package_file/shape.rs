//! The shape of the whole file: our own keys round the plugins' sections.

use serde_json::json;
use underlay_plugin_api::{Field, Shape};

use super::{BASE, EXCLUDE_NEWER, PLATFORMS, SCHEMA_VERSION};
use crate::loading::plugins::Plugins;

pub fn file(plugins: &Plugins) -> Shape {
    Shape::record([
        Field::required(
            "build_steps",
            Shape::list(build_step(plugins)),
            "The steps, each installed by its own command.",
        ),
        Field::optional(
            BASE,
            Shape::Line,
            "The image to lock for: `NAME[:TAG][@DIGEST]`, `oci:DIR[:TAG]`, `oci-archive:FILE` or `rootfs:DIR`.",
        ),
        Field::optional(
            PLATFORMS,
            Shape::one_or_many(Shape::Line),
            "What to lock for: `linux/amd64`, `linux/arm64` or both. By default, this machine's.",
        ),
        Field::optional(
            EXCLUDE_NEWER,
            Shape::Line,
            "A date or a time. Nothing that was published later is chosen.",
        ),
        Field::defaulted("version", Shape::Line, SCHEMA_VERSION, "The version of this file format."),
        Field::comment(),
    ])
}

fn build_step(plugins: &Plugins) -> Shape {
    let version_mandatory =
        Field::defaulted("version_mandatory", Shape::Flag, true, "Whether every package needs a version.");
    Shape::record([
        Field::required("name", Shape::Line, "The name that `--build-step` takes."),
        Field::required("phases", Shape::list(phase(plugins)), "The phases, which run in this order."),
        Field::defaulted(
            "validation_cfg",
            Shape::record([version_mandatory]),
            json!({"version_mandatory": true}),
            "How strictly this step is checked.",
        ),
        Field::comment(),
    ])
}

fn phase(plugins: &Plugins) -> Shape {
    let name = Field::required("name", Shape::Line, "The phase's name, unique in its step.");
    let sections = plugins
        .section_shapes()
        .map(|(key, shape)| Field::optional(key, shape.clone(), &format!("What `{key}` installs.")));
    let variables = Field::optional(
        "variables",
        Shape::map(Shape::Text),
        "Variables for `export-variables`, as Jinja templates.",
    );
    Shape::record([name].into_iter().chain(sections).chain([variables, Field::comment()]))
}
