//! The files that checkouts have installed on this machine.
//!
//! | Term | Meaning |
//! |---|---|
//! | Stage | A temporary directory that stands for `/`, and that one layer installs into |
//! | Record | What is known of one installed checkout: its files, directories and receipts |
//! | Placement | Where each staged file goes, worked out before anything changes |
//! | Displaced | Of a file of no checkout's that was in the way. It comes back when the last checkout leaves its path. |
//! | Covered | Of a checkout's file whose place another checkout has taken. It comes back when that one leaves. |
//! | Outsider | A package, or a checkout whose record is in another store |
//! | Stray | A file that a recipe wrote outside its stage. It cannot be tracked. |
//!
//! A record is written before the changes that it describes, and lists a file's old contents and its new ones until
//! they are done. So after a kill every file can still be told from one of the user's.

pub mod caches;
pub mod contents;
mod copies;
pub mod moving;
pub mod owners;
pub mod placement;
pub mod record;
pub mod relocation;
pub mod removal;
pub mod skeleton;
pub mod stage;
pub mod store;
pub mod strays;
