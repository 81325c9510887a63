//! Chooses every package of a file, across ecosystems and steps, before anything is installed.
//!
//! [`resolve`](resolve::resolve) is the way in. It takes the phases of a file and of history, and returns a lockfile.
//!
//! 1. The [`timeline`] lines up the phases, and [`environment`] groups them by where they install.
//! 2. [`stages`] solves the environments one after another, each with the [`facts`] of those before it.
//!    If one fails, [`impasses`] says on which of their choices, and [`retreats`] looks for others.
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
//! | settled | Of an environment: all that it is asked for is in history. It is solved only to see that an earlier stage does not break it. |
//! | cell | An environment that a section names, apart from its ecosystem's main one |
//! | need | What a section wants from another ecosystem, such as a compiler. An adapter *supplies* it. |
//! | member | A slot that installs into a certain environment |
//! | entry | One package in the list of a section |
//! | mention | A slot and an entry, from which a line of the file is found |
//! | stage | An adapter's place in the order of solving. The system's packages come first. |
//! | fact | Something that a chosen package brings and a later stage builds on, such as an interpreter |
//! | late fact | A fact about a package that arrives after the phase that would use it. It is given up, and the environment is solved again. |
//! | provided | Of a name: a package of an earlier stage, its *supplier*, counts as that name |
//! | hold | What keeps a provided name to its supplier's version, where another would overwrite that. The fact then has a *binding*. |
//! | culprit | A hold without which a failure would go away |
//! | retreat | Solving an earlier stage again without a choice that a later stage failed on, and those *alike* |
//! | impasse | A conflict, with the retreats that might end it |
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
//! | demand | A requirement that a solve starts from, as the file's are, and that no candidate makes |
//! | unpinned | A demand as it would be with no version |
//! | veto | A demand that forbids its candidates, and asks for nothing |
//! | hopeless | Of a requirement: no candidate meets it |
//! | constraint | A line of the file that rules candidates out, which the adapter marks as it lists them |
//! | inquiry | The tools that a source's build needs before it can say what the source requires. The *outfitter* chooses them. |
//! | undated | Of a package: its repository does not say when it was published, so `exclude_newer` cannot judge it |
//! | favourite | The version that the peer or the last lockfile chose, which is tried first and is never held back |
//! | peer | What another platform gets |
//! | variant | The options that a package is built or chosen with, such as its extras. Each option is a *domain*. |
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
//! | in play | Admitted, or a last resort that may now be chosen |
//! | round | One run of the SAT solver. A solve takes another whenever more candidates come into play. |
//! | in order | The search that comes before the rounds if the adapter asks for it, and that picks among solutions as pip and uv do |
//! | proof | The SAT solver's graph of why a round failed |
//! | review | An adapter's look at a whole solution. It gives facts, *objections*, and the *tools* that install it. |
//! | unsolvable | Some demands that no solution meets, with the reasons |
//! | conflict | The same for a person: with a kind, a way out, and a *party* for each line that takes part |
//!
//! What comes of it:
//!
//! | Term | Meaning |
//! |---|---|
//! | lasting, temporary | Whether a package stays, or is *lent* and goes again at the end of its phase |
//! | transaction | What one phase changes in one environment |
//! | base | The packages that a lockfile assumes to be there before its first step. A *whole* base lists all that was installed. |
//! | drift | How a system differs from that base. Its adapter judges whether that matters. |
//! | toolchain | All that the earlier stages have in place while a source is built |

mod adapter;
mod attempt;
mod builds;
pub mod conflict;
mod dates;
pub mod environment;
mod facts;
pub mod ids;
mod impasses;
mod placement;
pub mod profile;
pub mod resolve;
pub mod resolver;
mod retreats;
mod settled;
mod solved;
pub mod solver;
mod stages;
pub mod timeline;
mod transactions;
pub mod variants;
