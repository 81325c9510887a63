//! Installs a recipe's build dependencies for as long as it builds.
//!
//! It is a loan from this plugin to itself, so that the host ends it after a crash too.

use serde::{Deserialize, Serialize};
use underlay_plugin_api::{Command, Error, Host, Provider, Result};

use crate::database::{Names, in_words};
use crate::format::Family;

pub struct BuildDependencies;

#[derive(Serialize, Deserialize)]
pub struct Loan {
    pub family: Family,
    /// The names that are missing.
    pub wanted: Vec<String>,
    /// What installs them.
    pub command: Command,
}

#[derive(Serialize, Deserialize)]
pub struct Receipt {
    loan: Loan,
    installed_before: Names,
    remnants_before: Names,
}

impl Loan {
    pub fn during(loan: Option<Self>, host: &Host, work: impl FnOnce() -> Result) -> Result {
        match loan {
            Some(loan) => host.borrow(BuildDependencies::CAPABILITY, loan, work),
            None => work(),
        }
    }
}

impl Provider for BuildDependencies {
    type Args = Loan;
    type Receipt = Receipt;
    type Answer = ();
    const CAPABILITY: &'static str = "recipe-build-dependencies";

    fn prepare(&self, host: &Host, loan: Loan) -> Result<Receipt> {
        let format = loan.family.format();
        Ok(Receipt {
            installed_before: format.database(host)?.names(),
            remnants_before: format.remnants(host)?,
            loan,
        })
    }

    fn provide(&self, host: &Host, receipt: &Receipt) -> Result {
        host.run(receipt.loan.command.clone())
    }

    fn withdraw(&self, host: &Host, receipt: &Receipt) -> Result {
        let Receipt { loan, installed_before, remnants_before } = receipt;
        let format = loan.family.format();
        format.mend(host, &|name| !installed_before.contains(name))?;
        let database = format.database(host)?;
        // After a crash, the user may have installed something too.
        let reached = database.closure(&loan.wanted);
        let mut lent = &database.names() - installed_before;
        lent.retain(|name| reached.contains(name) || database.is_automatic(name) == Some(true));
        for dependence in database.spare_needed(&mut lent) {
            host.info(format!("`{}` stays, since `{}` needs it", dependence.needed, dependence.user));
        }
        // A crash may have come between removing and purging.
        lent.extend(
            (&format.remnants(host)? - remnants_before).into_iter().filter(|name| loan.wanted.contains(name)),
        );
        if lent.is_empty() {
            return Ok(());
        }
        host.info(format!("Removing the build dependencies {}", in_words(&lent)));
        format.remove_lent(host, &lent, remnants_before)
    }
}

/// Fails offline, and warns in a locked install, where `lack` has to be made good from the repositories.
pub fn check_may_fetch(host: &Host, lack: &str) -> Result {
    let target = host.target()?;
    let advice =
        "Install what it needs in an earlier phase, or list it in `build_packages` if only the build does.";
    if target.is_offline {
        return Err(Error::not_found(format!("{lack}, and nothing can be fetched offline")).hint(advice));
    }
    if target.is_locked {
        host.warn(format!("{lack}. The lockfile does not pin what is fetched for it. {advice}"));
    }
    Ok(())
}
