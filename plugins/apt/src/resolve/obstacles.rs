//! Why an entry matches nothing, where a list of the versions that exist would mislead.

use underlay_plugin_api::resolve::{Matches, Obstacle};

use super::family::{Choice, Viewpoint};
use super::priority::is_release;
use super::repository::AptRepository;
use crate::section::Package;

/// `choices` are those of the entry's own name, and `providers` the packages that stand in for it.
pub fn explain(
    repository: &AptRepository,
    package: &Package,
    choices: &[Choice],
    providers: &[Matches],
    viewpoint: &Viewpoint,
) -> Option<Obstacle> {
    let (key, name) = (repository.key_of(package), package.bare_name());
    if let Some((_, foreign)) =
        key.split_once(':').filter(|(_, foreign)| !repository.has_architecture(foreign))
    {
        return Some(Obstacle::new(
            format!("The target does not have the architecture `{foreign}`."),
            format!("Add `architectures: [{foreign}]` to the `apt` section."),
        ));
    }
    if let Some(release) = package
        .release()
        .filter(|release| !repository.lists().iter().any(|list| is_release(&list.release, release)))
    {
        return Some(no_such_release(release));
    }
    let mut names = Vec::from_iter(providers.iter().map(|matches| format!("`{}`", matches.name)));
    names.sort();
    match &names[..] {
        [] => {}
        [only] => {
            let reason =
                format!("`{name}` is only a name that {only} provides, and has no versions of its own.");
            return Some(Obstacle::new(reason, format!("Ask for {only}.")));
        }
        _ => {
            let reason =
                format!("`{name}` is only a name, which these packages provide: {}.", names.join(", "));
            return Some(Obstacle::new(reason, "Ask for one of them."));
        }
    }
    let fitting = choices.iter().filter(|choice| package.accepts(&choice.record.version));
    let later = fitting
        .flat_map(|choice| &choice.lists)
        .map(|list| &repository.lists()[*list])
        .find(|list| !viewpoint.sees(list))?;
    Some(Obstacle::new(
        format!("Only {} has it, and a later phase adds that repository.", later.repository.url),
        "Move the repository or the package.",
    ))
}

pub fn no_such_release(release: &str) -> Obstacle {
    Obstacle::new(
        format!("No source has the release `{release}`."),
        "Check its name, or add its source under `repos`.",
    )
}
