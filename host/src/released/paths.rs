//! The modules of the first release, as re-exports. Each names its items, so that no new one becomes public.

pub mod cache {
    pub use crate::transfer::cache::{Blobs, Cache, Listed, Location, Upkeep, sha256_of};
}

pub mod cells {
    pub use crate::operations::cells::{Cell, list, remove, run};
}

pub mod edit {
    pub use crate::documents::edit::Editor;
}

pub mod fetch {
    pub use crate::released::methods::without_credentials;
    pub use crate::transfer::fetch::{Addresses, Fetcher};
}

pub mod history {
    pub use crate::documents::history::{History, Lock, Naming, Record};
}

pub mod install {
    pub use crate::operations::install::{fetch, install_step};

    pub mod checkout {
        pub use crate::hosting::invocation::checkout::{Plan, Request, install, plan};
    }
}

pub mod limits {
    pub use crate::basics::limits::{
        DOWNLOAD_BYTES, LOCKFILE_BYTES, TEMPLATE_STEPS, TEXT_FILE_BYTES, UNPACKED_BYTES, VARIABLE_BYTES,
        YAML_DEPTH, YAML_TEXT_BYTES, YAML_VALUES,
    };
}

pub mod lockfile {
    pub use crate::documents::lockfile::{
        LOCK_VERSION, LockedEnvironment, LockedPhase, LockedStep, Lockfile, apply, default_path,
        environment_name,
    };
    pub use crate::operations::locking::Locking;

    pub mod base {
        pub use crate::operations::install::base::check;
    }

    pub mod changes {
        pub use crate::documents::lockfile::changes::{packages, report};
    }

    pub mod graph {
        pub use crate::documents::lockfile::graph::{Graph, Key, Node, Reason, Root, Stay};
    }

    pub mod sbom {
        pub use crate::documents::lockfile::sbom::cyclonedx;
    }
}

pub mod package_file {
    pub use crate::documents::package_file::{
        BuildStep, Diagnostic, Document, Find, Named, PackageFile, Phase, Reading, SCHEMA_VERSION, Section,
        ValidationConfig, json_schema,
    };
}

pub mod pins {
    pub use crate::operations::pins::{
        Addition, Pin, Proposal, Removal, Selector, Status, Update, explain_failure,
    };
    pub use crate::released::resolver::{outdated, update};
}

pub mod plugins {
    pub use crate::loading::plugins::{Origin, Plugin, Plugins, Rejected};
}

pub mod reports {
    pub use crate::operations::reports::{exported_variables, installed_packages};
}

pub mod resolver {
    pub use crate::documents::lockfile::install_order;
    pub use crate::hosting::secrets::learn_private_urls;
    pub use crate::released::resolver::{Adviser, Conflict, Environment, Job, Outcome, Problem};
    pub use crate::resolution::profile::Profile;
    pub use crate::resolution::resolver::Upgrade;
    pub use crate::resolution::timeline::{Slot, Timeline};

    pub mod solver {
        pub use crate::released::solver::{Failure, Pick, Solver, Verdict};
        pub use crate::resolution::solver::{Catalog, Solution, Universe, package_name};
    }

    pub mod variants {
        pub use crate::documents::lockfile::variant::{canonical, hash};
        pub use crate::resolution::variants::{Clash, unify};
    }
}

pub mod scope {
    pub use crate::documents::scope::{Scope, ScopedPhase};
}

pub mod services {
    pub use crate::basics::sync::locked;
    pub use crate::os::scratch::Scratch;
    pub use crate::released::methods::redact;
    pub use crate::systems::dry_run::{Action, DryRun};
    pub use crate::systems::machine::Machine;
    pub use crate::transfer::mirror::Mirror;

    pub mod archive {
        pub use crate::os::archive::{
            Limited, decompress, is_compressed, read_text, read_zip_text, with_member,
        };
    }

    pub mod command {
        pub use crate::os::command::{query, run, shell_words};
    }

    pub mod files {
        pub use crate::os::changes::write_file as write;
        pub use crate::os::files::{
            can_write_in, is_plain_name, list, remove, runnable, wait_for_lock, xdg_directory,
        };
        pub use crate::os::staged::Staged;
        pub use crate::released::methods::{apply, replace_via};
    }

    pub mod git {
        pub use crate::os::git::{clone, forget_origin, head};
    }

    pub mod http {
        pub use crate::basics::urls::{file_name, local_path};
        pub use crate::transfer::http::{Answer, Http, expect_sha256};
    }

    pub mod interrupt {
        pub use crate::os::interrupt::{Supervised, Temporary, spawn, watch};
    }

    pub mod progress {
        pub use crate::os::progress::{download_bar, print};
    }
}

pub mod shadowing {
    pub use crate::loading::shadowing::{Bid, Decision, Verdict, decide};
}

pub mod text {
    pub use crate::basics::text::{Decoded, read, read_up_to};
    pub use crate::basics::words::{closest, counted, is_same_name, quoted_list, short_list};
}

pub mod variables {
    pub use crate::basics::variables::{check_template, expand, is_name, quote, render};
}

pub mod yaml {
    pub use crate::basics::yaml::{
        Kind, Node, Position, Span, Style, SyntaxError, flow_scalar, from_str, parse, quoted, scalar,
        to_compact_string, to_string,
    };
}
