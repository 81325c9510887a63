//! Works out which commands a shell script would run, and runs none.
//!
//! `syntax` is the tree, `words` and `grammar` read it, `expand` fills in variables, and `trace` walks it.

mod conditions;
mod expand;
mod filters;
mod grammar;
mod programs;
mod syntax;
mod trace;
mod words;

pub use expand::{Variables, expand_alone};
pub use syntax::Text;
pub use trace::{Event, Shell};
pub use words::plain_words;
