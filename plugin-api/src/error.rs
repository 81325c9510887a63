use std::fmt;

use serde::{Deserialize, Serialize};

/// The result of anything that a plugin or its host does.
pub type Result<T = (), E = Error> = std::result::Result<T, E>;

/// A failure, as data that can cross the plugin boundary.
///
/// The message says what failed, the causes say why, and the hint says what to do.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Error {
    /// What failed.
    pub message: String,
    /// Why, from the outermost cause to the innermost.
    #[serde(default)]
    pub causes: Vec<String>,
    /// What the user can do about it.
    #[serde(default)]
    pub hint: Option<String>,
}

impl Error {
    /// An error with no cause and no hint.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), causes: Vec::new(), hint: None }
    }

    /// Says what the user can do, unless an inner error has already said so.
    #[must_use]
    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hint.get_or_insert_with(|| hint.into());
        self
    }

    /// Adds an innermost cause.
    #[must_use]
    pub fn because(mut self, cause: impl fmt::Display) -> Self {
        self.causes.push(cause.to_string());
        self
    }

    /// Makes this error the cause of a new one, keeping its hint.
    #[must_use]
    pub fn context(mut self, message: impl Into<String>) -> Self {
        let inner = std::mem::replace(&mut self.message, message.into());
        self.causes.insert(0, inner);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.causes.iter().try_for_each(|cause| write!(f, ": {cause}"))
    }
}

// `Error` leaves `std::error::Error` unimplemented so that `?` can convert every type that has it.
impl<E: std::error::Error> From<E> for Error {
    fn from(error: E) -> Self {
        let mut converted = Self::new(error.to_string());
        let mut source = error.source();
        while let Some(cause) = source {
            let text = cause.to_string();
            if !converted.to_string().contains(&text) {
                converted.causes.push(text);
            }
            source = cause.source();
        }
        converted
    }
}

/// Says what was being done when a result failed.
pub trait Context<T> {
    /// Wraps the error, if there is one, in `message`.
    fn context<M: Into<String>>(self, message: impl FnOnce() -> M) -> Result<T>;
}

impl<T, E: Into<Error>> Context<T> for Result<T, E> {
    fn context<M: Into<String>>(self, message: impl FnOnce() -> M) -> Result<T> {
        self.map_err(|error| error.into().context(message()))
    }
}
