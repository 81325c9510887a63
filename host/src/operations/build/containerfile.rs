//! The text of the Containerfile. It keeps to what BuildKit and buildah both understand.

use super::context::{self, Purpose};
use super::inside::{self, BINARY_MOUNT, LAYER_MOUNT};
use super::installer::ENV;
use super::layer::Layer;
use super::recipe::Recipe;
use crate::basics::source_date;
use crate::systems::engine::{CACHE_MOUNT, CONTAINERFILE, KEY_VARIABLE};
use crate::{Error, Result};

pub const HEADER: &str = "# Written by `underlay build --emit`. Do not edit.\n";

pub fn text(recipes: &[Recipe], purpose: Purpose) -> Result<String> {
    let mut lines = usage(recipes, purpose);
    for recipe in recipes {
        let base =
            purpose.pulled_base(recipe).unwrap_or_else(|| format!("oci:{}", context::base_folder(recipe)));
        lines.push(format!("ARG {}={base}", base_argument(recipe, recipes)));
    }
    for recipe in recipes {
        lines.push(format!("\nFROM ${} AS {}", base_argument(recipe, recipes), recipe.platform.processor()));
        lines.extend(stage(recipe)?);
    }
    if recipes.len() > 1 {
        lines.push("\nFROM $TARGETARCH".into());
    }
    Ok(format!("{HEADER}{}\n", lines.join("\n")))
}

pub fn base_argument(recipe: &Recipe, all: &[Recipe]) -> String {
    if all.len() == 1 {
        "BASE".into()
    } else {
        format!("BASE_{}", recipe.platform.processor().to_uppercase())
    }
}

/// Comments with the commands that build it reproducibly.
fn usage(recipes: &[Recipe], purpose: Purpose) -> Vec<String> {
    let mut lines = vec!["#".to_owned(), "# In this directory:".into()];
    for recipe in recipes {
        let (platform, processor, time) =
            (&recipe.platform, recipe.platform.processor(), recipe.time.seconds());
        let mut docker = format!(
            "#   docker buildx build -f {CONTAINERFILE} --platform {platform} --provenance=false --build-arg {}={time}",
            source_date::VARIABLE
        );
        if purpose.pulled_base(recipe).is_none() {
            let (argument, folder) = (base_argument(recipe, recipes), context::base_folder(recipe));
            docker += &format!(" --build-arg {argument}=base --build-context base=oci-layout://{folder}");
        }
        lines.push(docker + " .");
        lines.push(format!(
            "#   buildah build --layers --platform {platform} --target {processor} --timestamp {time} ."
        ));
    }
    lines
}

fn stage(recipe: &Recipe) -> Result<Vec<String>> {
    let mut lines = Vec::new();
    let user = recipe.base.user().filter(|_| !recipe.layers.is_empty());
    lines.extend(user.map(|_| "USER 0:0".into()));
    for (index, layer) in recipe.layers.iter().enumerate() {
        lines.push(run(recipe, index, layer)?);
    }
    if let Some(user) = user {
        lines.push(format!("USER {}", plain_user(user)?));
    }
    for (instruction, pairs) in [("ENV", &recipe.variables), ("LABEL", &recipe.base.labels())] {
        let assignments =
            pairs.iter().map(|(name, value)| assignment(name, value)).collect::<Result<Vec<_>>>()?;
        lines.extend((!pairs.is_empty()).then(|| format!("{instruction} {}", assignments.join(" \\\n    "))));
    }
    Ok(lines)
}

/// All that the step reads is a mount, and so stays out of the layer. As JSON, its words reach no shell.
fn run(recipe: &Recipe, index: usize, layer: &Layer) -> Result<String> {
    let mut words = vec![
        ENV.to_owned(),
        format!("{}={}", source_date::VARIABLE, recipe.time.seconds()),
        format!("{KEY_VARIABLE}={}", layer.key),
        format!("{BINARY_MOUNT}/{}", context::BINARY),
        inside::COMMAND.into(),
        format!("--build-step={}", layer.step.name),
    ];
    words.extend_from_slice(&recipe.install_flags);
    let words = words.iter().map(serde_json::to_string).collect::<Result<Vec<_>, _>>()?;
    let (environment, command) = words.split_at(3);
    let parts = [
        format!("RUN --mount=type=bind,source={},target={BINARY_MOUNT}", context::binary_folder(recipe)),
        format!("--mount=type=bind,source={},target={LAYER_MOUNT}", context::layer_folder(recipe, index)),
        format!("--mount=type=cache,id=underlay-{},target={CACHE_MOUNT}", recipe.platform.processor()),
        format!("[{},", environment.join(", ")),
        format!(" {}]", command.join(", ")),
    ];
    Ok(parts.join(" \\\n    "))
}

/// `NAME="VALUE"`, in which nothing of the value has a meaning.
fn assignment(name: &str, value: &str) -> Result<String> {
    if value.contains(['\n', '\r', '\0']) {
        return Err(Error::bad_input(format!(
            "The value of `{name}` has a line break, which a Containerfile cannot hold"
        ))
        .hint("Write it on one line. In YAML, `>-` folds lines and drops the last break."));
    }
    let escaped = value.replace('\\', r"\\").replace('"', r#"\""#).replace('$', r"\$");
    Ok(format!("{name}=\"{escaped}\""))
}

fn plain_user(user: &str) -> Result<&str> {
    if user.chars().all(|character| character.is_alphanumeric() || "_-.:@".contains(character)) {
        return Ok(user);
    }
    Err(Error::bad_input(format!("The base's user `{}` is no name or number", user.escape_debug())))
}
