//! Failures, as data that can cross the plugin boundary.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The result of anything that a plugin or its host does.
pub type Result<T = (), E = Error> = std::result::Result<T, E>;

/// What kind of failure an [`Error`] is. Decide by this, and never by the message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// Something that was asked for is known not to exist.
    NotFound,
    /// A server could not be reached or could not answer, or the network is forbidden.
    Network,
    /// A server's certificate is not trusted.
    Certificate,
    /// A server wants credentials, or refuses those that it was given.
    Authentication,
    /// Demands cannot be met together.
    Conflict,
    /// A file, a flag or an index says something that is not valid.
    BadInput,
    /// The work was stopped before it could end.
    Interrupted,
    /// Any other failure, or one whose kind is not known. Every error of API 1.0 has this kind.
    #[default]
    #[serde(other)]
    Other,
}

impl ErrorKind {
    /// Whether a question went unanswered. Such a failure says nothing about what exists.
    pub fn is_outage(self) -> bool {
        matches!(self, Self::Network | Self::Certificate | Self::Authentication | Self::Interrupted)
    }
}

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
    /// Its kind, which [`context`](Self::context) keeps.
    #[serde(default)]
    pub kind: ErrorKind,
    /// The end of what a failed [command](crate::Host::run) printed, to find a hint in. The host has
    /// shown it already. Since API 1.2.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub output: String,
}

impl Error {
    /// An error with no cause and no hint.
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            causes: Vec::new(),
            hint: None,
            kind: ErrorKind::Other,
            output: String::new(),
        }
    }

    /// An error of the kind [`ErrorKind::NotFound`].
    pub fn not_found(message: impl Into<String>) -> Self {
        Self::new(message).of_kind(ErrorKind::NotFound)
    }

    /// An error of the kind [`ErrorKind::BadInput`].
    pub fn bad_input(message: impl Into<String>) -> Self {
        Self::new(message).of_kind(ErrorKind::BadInput)
    }

    /// One error for the same work on several things, each with its name: "Cannot build a, b". Since API 1.4.
    pub fn of_several(cannot: &str, mut failures: Vec<(String, Self)>) -> Self {
        if failures.len() == 1 {
            let (name, error) = failures.remove(0);
            return error.context(format!("{cannot} {name}"));
        }
        let names = Vec::from_iter(failures.iter().map(|(name, _)| name.as_str()));
        let mut all = Self::new(format!("{cannot} {}", names.join(", ")));
        for (name, error) in failures {
            all.causes.push(format!("{name}: {}", [vec![error.message], error.causes].concat().join("\n")));
            all.output += &error.output;
            all.hint = all.hint.or(error.hint);
        }
        all
    }

    /// Sets the kind.
    #[must_use]
    pub fn of_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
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

    /// Makes this error the cause of a new one, keeping its hint and its kind.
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
