//! Small checkouts, and a picture of the files that they may change.

use crate::Root;

impl Root {
    /// Makes the checkout `name`, whose Makefile installs each `PATH=TEXT` as a file, and each `PATH->TARGET` as a link.
    pub fn checkout_of(&self, name: &str, entries: &[&str]) -> &Self {
        let mut makefile = String::from("PREFIX = /usr/local\ninstall:\n");
        for entry in entries {
            let (path, command) = match (entry.split_once("->"), entry.split_once('=')) {
                (Some((path, target)), _) => (path, format!("ln -s {target}")),
                (_, Some((path, text))) => (path, format!("echo {text} >")),
                _ => panic!("`{entry}` is neither a file nor a link"),
            };
            let path = format!("$(DESTDIR){}{path}", if path.starts_with('/') { "" } else { "$(PREFIX)/" });
            makefile += &format!("\tmkdir -p $(dir {path})\n\t{command} {path}\n");
        }
        self.write(&format!("{name}/Makefile"), makefile)
    }

    /// Each path under the directories that checkouts install in, with its kind, mode, owner and contents.
    pub fn installed_files(&self) -> String {
        let find = "find /usr/local /etc /opt /root /usr/bin/zstdless '(' -path /usr/local/bin/underlay -o -path /opt/peers ')' -prune -o";
        let script = format!(
            "{find} -printf '%p %y %m %U %l\\n' | sort; {find} -type f -print0 | sort -z | xargs -0 md5sum; ls /"
        );
        self.sh(&script).stdout
    }
}
