//! `underlay build` makes a container image, or writes the context for one.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::options::{Format, Options};
use super::output;
use super::resolution::Inputs;
use crate::basics::words;
use crate::operations::build::verify::Difference;
use crate::operations::build::{self, BuiltStep, Destination, Order, Outcome};
use crate::operations::locking::request::Request;
use crate::os::progress::Task;
use crate::systems::engine::Kind;
use crate::transfer::image::Digest;
use crate::transfer::image::local::{LocalLayout, USUAL_TAG};
use crate::transfer::image::reference::Name;
use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,

    /// Build only this step (repeatable) [default: all]
    #[arg(long, value_name = "NAME")]
    build_step: Vec<String>,

    /// Name the image (repeatable)
    #[arg(short, long, value_name = "NAME[:TAG]", value_parser = parse_tag)]
    tag: Vec<String>,

    /// Write the image to an OCI layout
    #[arg(short, long, value_name = "oci:DIR[:TAG]", value_parser = parse_output)]
    output: Option<(LocalLayout, String)>,

    /// Push the image under each `--tag`
    #[arg(long, requires = "tag")]
    push: bool,

    /// What builds it [default: the first that answers]
    #[arg(long, env = "UNDERLAY_ENGINE", value_enum)]
    engine: Option<Kind>,

    /// Run every step, whatever the engine has cached
    #[arg(long)]
    no_cache: bool,

    /// Build twice, and fail with the files that differ
    #[arg(long)]
    verify: bool,

    /// Take cached steps from this place in a registry (repeatable)
    #[arg(long, value_name = "REF", value_parser = parse_cache)]
    cache_from: Vec<String>,

    /// Put the steps in this place in a registry
    #[arg(long, value_name = "REF", value_parser = parse_cache)]
    cache_to: Option<String>,

    /// An `underlay` to run in the image, for another processor or an older glibc (repeatable)
    #[arg(long, value_name = "FILE")]
    binary: Vec<PathBuf>,

    /// Only write the Containerfile and its context, for any builder
    #[arg(
        long,
        value_name = "DIR",
        conflicts_with_all = ["tag", "output", "push", "no_cache", "verify", "cache_from", "cache_to"]
    )]
    emit: Option<PathBuf>,
}

fn parse_tag(text: &str) -> Result<String, String> {
    Name::of_new_image(text).map(|_| text.into()).map_err(|error| error.message)
}

/// BuildKit's own form, such as `type=gha`, is passed on as it is.
fn parse_cache(text: &str) -> Result<String, String> {
    if text.contains('=') { Ok(text.into()) } else { parse_tag(text) }
}

fn parse_output(text: &str) -> Result<(LocalLayout, String), &'static str> {
    let place = text.strip_prefix("oci:").unwrap_or_default();
    match place.split_once(':').unwrap_or((place, USUAL_TAG)) {
        ("", _) | (_, "") => Err("write `oci:DIR` or `oci:DIR:TAG`"),
        (directory, tag) => Ok((LocalLayout::at(directory), tag.into())),
    }
}

pub fn run(args: &Args, options: &Options) -> Result {
    args.inputs.with(options, |request| {
        request.step_names.clone_from(&args.build_step);
        if let Some(directory) = &args.emit {
            return emit(request, args, directory, options.format);
        }
        let order = Order {
            engine: args.engine,
            destination: Destination {
                tags: args.tag.clone(),
                layout: args.output.clone(),
                pushes: args.push,
            },
            binaries: args.binary.clone(),
            uses_cache: !args.no_cache,
            cache_from: args.cache_from.clone(),
            cache_to: args.cache_to.iter().cloned().collect(),
            verifies: args.verify,
        };
        match Task::during("Building the image", || build::build(request, &order))? {
            Outcome::Built { digest, steps } => output::conclude(
                options.format,
                &summary(args, &digest, &steps),
                &json!({"digest": digest, "steps": steps}),
            ),
            Outcome::Unreproducible(differences) => refuse(&differences, options.format),
        }
    })
}

fn emit(request: &mut Request, args: &Args, directory: &Path, format: Format) -> Result {
    let platforms = Task::during("Writing the context", || build::emit(request, &args.binary, directory))?;
    let summary =
        format!("`{}` has the context. Its Containerfile says how to build it.", directory.display());
    output::conclude(format, &summary, &json!({"context": directory, "platforms": platforms}))
}

fn summary(args: &Args, digest: &Digest, steps: &[BuiltStep]) -> String {
    let cached = steps.iter().filter(|step| step.cached).count();
    let mut lines =
        vec![format!("Built {digest} from {} ({cached} cached).", words::counted(steps.len(), "step"))];
    lines.extend(args.verify.then(|| "A second build gave the same image.".into()));
    lines.extend(
        args.output.iter().map(|(layout, tag)| format!("Wrote `oci:{}:{tag}`.", layout.directory.display())),
    );
    match (&args.tag[..], args.push) {
        ([], _) if args.output.is_some() => {}
        ([], _) => lines.push("It has no name. `--tag NAME` gives it one.".into()),
        (tags, true) => lines.push(format!("Pushed {}.", words::quoted_list(tags))),
        (tags, false) => lines.push(format!("Tagged {}.", words::quoted_list(tags))),
    }
    if args.output.is_none() && !args.push {
        lines.push(
            "That is the digest in the engine's store. `--push` and `--output` may compress it to another."
                .into(),
        );
    }
    lines.join("\n")
}

fn refuse(differences: &[Difference], format: Format) -> Result {
    if format == Format::Json {
        output::print_json(&json!({"differences": differences}))?;
    }
    let has_several_platforms = differences.iter().any(|other| other.platform != differences[0].platform);
    let error = Error::new(format!("Two builds differ in {}", words::counted(differences.len(), "file")))
        .hint(
            "A key has to differ: remove it from the image, and make it when the container starts. \
         Without `--verify`, the image is built all the same.",
        );
    Err(differences.iter().fold(error, |error, difference| match has_several_platforms {
        true => error.because(format!("{difference}, for {}", difference.platform)),
        false => error.because(difference),
    }))
}
