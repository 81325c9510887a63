//! The Jinja templates in a variable's value.

use std::io::{self, Write};

use minijinja::{Environment, ErrorKind, context};

use crate::basics::limits;
use crate::{Error, Result};

/// Renders a value for a processor that `uname -m` calls `architecture`.
pub fn render(template: &str, architecture: &str) -> Result<String> {
    if template.len() > limits::VARIABLE_BYTES {
        return Err(too_long());
    }
    if !["{{", "{%", "{#"].iter().any(|opener| template.contains(opener)) {
        // Jinja drops one final line end, so exaslpm's users never got it.
        return Ok(template.strip_suffix('\n').unwrap_or(template).into());
    }
    let platform = if architecture == "aarch64" { "arm64" } else { architecture };
    // With no loader and without minijinja's `multi_template` feature, a template can read no file.
    let mut environment = Environment::new();
    environment.set_fuel(Some(limits::TEMPLATE_STEPS));
    let mut output = Bounded(Vec::new());
    let rendered = environment
        .template_from_named_str("value", template)
        .and_then(|template| template.render_captured_to(context! { platform }, &mut output).map(drop));
    match rendered {
        _ if output.0.len() > limits::VARIABLE_BYTES => Err(too_long()),
        Ok(()) => Ok(String::from_utf8(output.0)?),
        Err(error) if error.kind() == ErrorKind::OutOfFuel => Err(Error::bad_input(format!(
            "This template does more than the limit of {} steps",
            limits::TEMPLATE_STEPS
        ))
        .hint("Write the value out.")),
        Err(error) => Err(Error::bad_input("This value is not a usable Jinja template")
            .because(error.detail().map_or_else(|| error.kind().to_string(), Into::into))
            .hint("`platform` is its only variable. Put literal braces in `{% raw %}...{% endraw %}`.")),
    }
}

/// Fails unless the value renders for every processor that we install for.
pub fn check(template: &str) -> Result {
    ["x86_64", "aarch64"].iter().try_for_each(|architecture| render(template, architecture).map(drop))
}

fn too_long() -> Error {
    Error::bad_input(format!("This value is longer than the limit of {} KiB", limits::VARIABLE_BYTES >> 10))
        .hint("Shorten it.")
}

struct Bounded(Vec<u8>);

impl Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() > limits::VARIABLE_BYTES {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
