//! Recipes that ignore `DESTDIR` or the prefix. Each hides in a script, where no reading of the Makefile finds it.

use underlay_tests::Root;

/// Runs a command as if the kernel had no Landlock.
const WITHOUT_LANDLOCK: &str =
    "strace -o /dev/null -e trace=landlock_create_ruleset -e inject=landlock_create_ruleset:error=ENOSYS";

fn with_script(script: &str) -> Root {
    let root = Root::isolated();
    let makefile = "PREFIX = /usr/local\nexport PREFIX\ninstall:\n\t./put $(DESTDIR)\n";
    root.write("app/Makefile", makefile).script("app/put", script);
    root
}

#[test]
fn a_recipe_that_knows_only_the_prefix_is_tracked_and_its_files_name_the_real_one() {
    let root = with_script(
        r#"set -e
        printf '#!/bin/sh\necho %s\n' "$PREFIX" >"$PREFIX/bin/script"; chmod 555 "$PREFIX/bin/script"
        ln -s "$PREFIX/bin/script" "$PREFIX/bin/link"
        echo "int main(void) { return execl(\"$PREFIX/bin/link\", \"\", (char *) 0); }" | cc -w -xc - -o "$PREFIX/bin/program"
        ldconfig"#,
    );
    let before = root.installed_files();
    for (flags, prefix) in [("", "/usr/local"), ("--prefix /opt/app", "/opt/app")] {
        root.sh(&format!("underlay install-repo app {flags} >&2; {prefix}/bin/program"))
            .prints(prefix)
            .omits("WARN");
        root.sh(&format!("underlay uninstall-repo app {flags}"));
        assert_eq!(root.installed_files(), before);
    }
}

#[test]
fn nothing_is_written_outside_the_prefix() {
    for (script, named) in [
        (r#"touch "$1$PREFIX/bin/a"; touch "$HOME/.apprc"; true"#, "/root/.apprc"),
        (r#"touch "$1$PREFIX/bin/a"; echo x >>/etc/profile"#, "/etc/profile"),
        (r#"install -D /dev/null "$1/etc/app.conf""#, "/etc/app.conf"),
    ] {
        let root = with_script(script);
        let before = root.installed_files();
        root.attempt("underlay install-repo app --prefix /opt/app")
            .fails()
            .says("outside `/opt/app`")
            .says(named);
        assert_eq!(root.installed_files(), before);
    }
}

#[test]
fn what_cannot_be_tracked_is_named_before_and_after() {
    let root = with_script(r#"touch "$1$PREFIX/bin/tracked"; touch /etc/app.conf"#);
    root.sh("underlay install-repo app").says_in_order(&[
        "will write straight into the system, to `/etc/app.conf`",
        "`uninstall-repo` cannot remove",
        "`/etc/app.conf`",
    ]);
    root.sh("underlay list-repos").says("partly tracked");
    root.sh("underlay uninstall-repo app").says_in_order(&["Leaving", "`/etc/app.conf`"]);
    assert!(root.has("/etc/app.conf") && !root.has("/usr/local/bin/tracked"));
}

#[test]
fn a_recipe_may_not_write_straight_over_a_packages_file() {
    let root = Root::isolated();
    root.write("app/Makefile", "install:\n\ttouch /etc/first\n\tcp Makefile /usr/bin/zstdless\n");
    let before = root.installed_files();
    root.attempt("underlay install-repo app").fails().says("the package `zstd` has `/usr/bin/zstdless`");
    assert_eq!(root.installed_files(), before);
    root.sh("underlay install-repo app --overwrite; cmp app/Makefile /usr/bin/zstdless");
}

#[test]
fn without_landlock_the_home_is_guarded_and_strays_are_found_by_their_times() {
    let root = with_script(r#"touch "$1$PREFIX/bin/a"; install -D /dev/null "$HOME/.apprc""#);
    root.attempt(&format!("{WITHOUT_LANDLOCK} -f underlay install-repo app --prefix /opt/app"))
        .fails()
        .says("/root/.apprc");
    assert!(!root.has("/root/.apprc"));
    root.sh(&format!("{WITHOUT_LANDLOCK} underlay install-repo app"))
        .says("not tracked: `/root/.apprc`")
        .omits("will write straight");
}

#[test]
fn a_part_of_a_larger_repository_sees_the_rest() {
    let root = Root::isolated();
    root.write(
        "all/rules.mk",
        "install:\n\ttouch ../common/object\n\tcp ../common/data $(DESTDIR)/usr/local/bin/data\n",
    )
    .write("all/tools/common/data", "shared")
    .write("all/tools/app/Makefile", "include ../../rules.mk\n");
    root.sh("git init -q all; underlay install-repo all/tools/app >&2; cat /usr/local/bin/data")
        .prints("shared");
    assert!(!root.has("all/tools/common/object"));
}

#[test]
fn a_link_into_the_checkout_leads_to_the_checkout_and_not_to_its_copy() {
    let root = with_script(
        r#"echo built >made; ln -s "$PWD/put" "$PWD/made" "$1$PREFIX/bin"; echo "$PWD/put" >"$1$PREFIX/bin/wrapper""#,
    );
    root.sh("underlay install-repo app >&2; cd /usr/local/bin; readlink put; cat wrapper made")
        .prints("/work/app/put\n/work/app/put\nbuilt");
    root.sh("cd app; git init -q; git add .; EMAIL=tests@repo.test git commit -qm one");
    root.attempt("underlay install-repo file:///work/app --prefix p")
        .fails()
        .says("a link to `put` in a temporary copy");
}

#[test]
fn a_recipe_finds_the_systems_directories_and_its_ldconfig() {
    let root = with_script(
        r#"set -e; cp put "$1/lib/systemd/system/a.service"; cp put "$1/usr/share/perl5/Debian"; /sbin/ldconfig"#,
    );
    root.sh("underlay install-repo app").omits("WARN");
    let listed = root.sh("underlay list-repos --format json").json();
    let expected = ["/usr/lib/systemd/system/a.service", "/usr/share/perl5/Debian/put"];
    assert_eq!(listed["repos"][0]["files"], serde_json::json!(expected));
}

#[test]
fn a_recipe_that_takes_destdir_for_its_place_never_installs_into_the_root() {
    let root = with_script(r#"cp put "${1:-$PREFIX/bin}/tool""#);
    root.sh("underlay install-repo app");
    assert!(root.has("/usr/local/bin/tool") && !root.has("/tool"));
}
