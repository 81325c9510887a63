//! Chooses every package of a file, across ecosystems and steps, before anything is installed.
//!
//! [`resolve`](resolve::resolve) is the way in. It reads package files and history, and returns a lockfile.
//!
//! 1. The [`timeline`] lines up the phases, and [`environment`] groups them by where they install.
//! 2. [`stages`] solves the environments one after another, and retreats if a later one fails.
//! 3. For each, [`attempt`] unifies the [`variants`], opens the [`adapter`] and runs the [`solver`].
//! 4. [`placement`] gives each chosen package a phase, and [`transactions`] says what each phase does,
//!    with [`builds`] for the packages that come as source.
//!
//! # Glossary
//!
//! Where a package goes:
//!
//! | Term | Meaning |
//! |---|---|
//! | timeline | Every phase that bears on a resolution: those of history, and then the planned ones |
//! | slot | One phase, at its position in the timeline |
//! | planned | Not in history, and so still to be installed |
//! | environment | One place that packages are installed into: an ecosystem's main one, or a cell |
//! | member | A slot that installs into a certain environment |
//! | entry | One package in the list of a section |
//! | stage | An adapter's place in the order of solving. The system's packages come first. |
//! | fact | Something that a chosen package brings and a later stage builds on, such as an interpreter |
//! | late fact | A fact about a package that arrives after the phase that would use it. It is dropped, and the environment is solved again. |
//! | retreat | Solving an earlier stage again without a choice that a later stage failed on |
//!
//! What is chosen:
//!
//! | Term | Meaning |
//! |---|---|
//! | adapter | The role of a plugin that knows an ecosystem's indexes and versions |
//! | name | What the solver chooses one candidate of: a package, or a feature such as `NAME[FEATURE]` |
//! | candidate | One version of a name |
//! | universe | All that an adapter has said about names and candidates so far |
//! | requirement | A choice among some candidates |
//! | demand | A requirement that comes from the file, and not from a package |
//! | veto | A demand that forbids its candidates, and asks for nothing |
//! | hopeless | Of a requirement: no candidate meets it |
//! | favourite | The version that the last lockfile chose, which is tried first |
//! | variant | The options that a package is built or chosen with, such as its extras |
//! | reviser | Code that sees an environment's demands before they are solved, and may change them, as `update` does |
//!
//! How it is chosen:
//!
//! | Term | Meaning |
//! |---|---|
//! | standing | When a candidate may be chosen. See [`Standing`](underlay_plugin_api::resolve::Standing). |
//! | held back | Left out of a round because of its standing, as a pre-release is |
//! | admitted | Not held back after all, because a requirement asks for it plainly |
//! | last resort | A candidate that is held back until a round has failed for want of it |
//! | round | One run of the SAT solver. A solve takes another whenever more candidates come into play. |
//! | unsolvable | Some demands that no solution meets, with the reasons |
//! | conflict | The same for a person: with lines of the file, a kind and a way out |
//!
//! What comes of it:
//!
//! | Term | Meaning |
//! |---|---|
//! | lasting, temporary | Whether a package stays, or goes again at the end of its phase |
//! | transaction | What one phase changes in one environment |
//! | base | The packages that a lockfile assumes to be there before its first step |
//! | toolchain | All that the earlier stages have in place while a source is built |

mod adapter;
mod attempt;
mod builds;
pub mod conflict;
pub mod environment;
pub mod ids;
mod placement;
pub mod profile;
pub mod resolve;
pub mod resolver;
mod solved;
pub mod solver;
mod stages;
pub mod timeline;
mod transactions;
pub mod variants;
