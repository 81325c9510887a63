//! Reads what a package's DESCRIPTION needs.

use underlay_plugin_api::import::TextFile;
use underlay_plugin_api::resolve::Stanza;

use super::wanted::Wanted;

impl Wanted {
    pub fn read_description(&mut self, file: &TextFile) {
        // Each piece is a slice of the text, so its address tells its line.
        let origin_of = |piece: &str| file.origin_of(piece.as_ptr().addr() - file.text.as_ptr().addr());
        let remotes = Vec::from_iter(Stanza(&file.text).every("Remotes").flat_map(|list| list.split(',')));
        let is_remote = |name: &str| {
            remotes
                .iter()
                .any(|remote| remote.trim().split(['/', '@', '#', '=', ':']).any(|part| part == name))
        };
        for (field, value) in Stanza(&file.text).fields() {
            let items = value.split(',').map(str::trim).filter(|item| !item.is_empty());
            match field {
                "Depends" | "Imports" | "LinkingTo" => {
                    for item in items {
                        let (name, bound) = item.split_once('(').unwrap_or((item, ""));
                        let (name, bound) = (name.trim(), bound.trim_end_matches(')').trim());
                        if is_remote(name) {
                            self.imported.leave_out(
                                &origin_of(item),
                                format!("`{name}` comes from `Remotes`, and not from a repository."),
                            );
                        } else {
                            self.add(name, bound, &origin_of(item));
                        }
                    }
                }
                "Suggests" | "Enhances" => self
                    .imported
                    .leave_out(&origin_of(field), format!("The packages of `{field}` are optional.")),
                "SystemRequirements" => self.imported.leave_out(
                    &origin_of(field),
                    "`SystemRequirements` is free text. List those packages under `apt`.",
                ),
                "Remotes" | "Additional_repositories" | "biocViews" => {
                    self.imported.leave_out(
                        &origin_of(field),
                        format!("`{field}`. If a package needs another repository, list all in `repos`."),
                    );
                }
                _ => {}
            }
        }
    }
}
