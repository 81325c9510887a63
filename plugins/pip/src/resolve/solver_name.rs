//! The names under which the solver knows a project and its extras.
//!
//! The solver chooses one version of each name and knows no extras, so they become names of their own:
//!
//! ```text
//! requests[socks] 2.0 ──> requests 2.0
//!                    └──> requests[socks][needs] 2.0 ──> pysocks, and the rest
//! ```
//!
//! Only the last reads metadata. So when `requests` is pinned, the solver rules out every other
//! version of `requests[socks]` without a download.

use std::fmt;

const NEEDS: &str = "[needs]";

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum SolverName {
    /// `NAME`: the project, which needs what it always needs.
    Project(String),
    /// `NAME[EXTRA,...]`: it needs the project and the name below, both in its own version.
    WithExtras { project: String, extras: Vec<String> },
    /// `NAME[EXTRA,...][needs]`: it needs what the project needs with those extras.
    NeedsOfExtras { project: String, extras: Vec<String> },
}

impl SolverName {
    /// Reads what `to_string` wrote.
    pub fn parse(text: &str) -> Self {
        let Some((project, rest)) = text.split_once('[') else { return Self::Project(text.into()) };
        let (list, after_list) = rest.split_once(']').unwrap_or((rest, ""));
        let project = project.into();
        let extras = list.split(',').map(Into::into).collect();
        if after_list == NEEDS {
            Self::NeedsOfExtras { project, extras }
        } else {
            Self::WithExtras { project, extras }
        }
    }

    pub fn project(&self) -> &str {
        match self {
            Self::Project(project)
            | Self::WithExtras { project, .. }
            | Self::NeedsOfExtras { project, .. } => project,
        }
    }
}

impl fmt::Display for SolverName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Project(project) => f.write_str(project),
            Self::WithExtras { project, extras } => write!(f, "{project}[{}]", extras.join(",")),
            Self::NeedsOfExtras { project, extras } => write!(f, "{project}[{}]{NEEDS}", extras.join(",")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_reads_back_as_itself_even_with_an_extra_called_needs() {
        for extras in [vec!["needs".to_owned()], vec!["x".into(), "y".into()]] {
            for name in [
                SolverName::Project("a".into()),
                SolverName::WithExtras { project: "a".into(), extras: extras.clone() },
                SolverName::NeedsOfExtras { project: "a".into(), extras },
            ] {
                assert_eq!(SolverName::parse(&name.to_string()), name);
            }
        }
    }
}
