//! Runs the examples of the manual, and compares what they print with what the page shows.
//!
//! Each fenced block of a page says after its language what it is:
//!
//! | Opening line | The block is |
//! |---|---|
//! | `yaml file=NAME` | Written to that file. Any language will do. |
//! | `yaml shows=NAME` | Compared with that file |
//! | `console` | Commands after `$ `, each with its output. They must succeed. |
//! | `console fails` | The same, but the last command must exit with 1 |
//! | `sh not-run="REASON"` | Left out |
//!
//! In an output, `...` stands for any text, and a line of only that for any number of lines.
//!
//! Two kinds of comment, which readers do not see, set the scene:
//!
//! | Comment | Effect |
//! |---|---|
//! | `<!-- system: NAME -->` | What follows runs in a new throw-away system: `isolated`, `online`, `bare` or `docker` |
//! | `<!-- setup: SCRIPT -->` | Runs that, with the functions of `tests/fixtures/manual.sh` |

mod page;
mod pattern;
mod reader;

pub use page::{Item, Page, Step};
