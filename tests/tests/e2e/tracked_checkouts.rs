//! An installed checkout's files are recorded, guarded and removed again.

use serde_json::json;
use underlay_tests::Root;

/// A file of the package `zstd`.
const PACKAGED: &str = "/usr/bin/zstdless";

#[test]
fn a_checkout_is_listed_and_goes_without_a_trace() {
    let root = Root::isolated();
    root.checkout_of("app", &["bin/app=1", "share/app/deep/data=2", "bin/alias->app", "man/man1/app.1=3"]);
    let (before, checkout) = (root.installed_files(), root.sh("find app -printf '%p %T@\n'").stdout);
    for flags in ["", "--prefix /opt/new/app"] {
        root.sh(&format!("underlay install-repo app {flags}")).says("Installed `app`: 4 files").omits("WARN");
        let listed = &root.sh(&format!("underlay list-repos --format json {flags}")).json()["repos"];
        assert_eq!([&listed[0]["name"], &listed[0]["source"]], ["app", "/work/app"]);
        assert_eq!(listed[0]["plugins"], json!(["makefile"]));

        let installed = root.installed_files();
        root.sh(&format!("underlay uninstall-repo app --dry-run {flags}")).says("/share/app/deep/data");
        assert_eq!(root.installed_files(), installed);
        root.sh(&format!("underlay uninstall-repo app {flags}")).prints("Uninstalled `app`: 4 files");
        assert_eq!(root.installed_files(), before);
        root.attempt(&format!("underlay uninstall-repo app {flags}"))
            .fails()
            .says("No checkout called `app`");
    }
    root.sh("find app -printf '%p %T@\n'").prints(&checkout);
}

#[test]
fn installing_again_removes_what_has_gone_and_changes_kinds() {
    let root = Root::isolated();
    let before = root.installed_files();
    let first = ["share/a/old=1", "share/b=1", "share/c/inner=1", "share/d->c"];
    let second = ["share/new=2", "share/b/inner=2", "share/c=2", "share/d/inner=2"];
    for entries in [first, second, first] {
        root.checkout_of("app", &entries).sh("underlay install-repo app");
        let again = root.installed_files();
        root.sh("underlay uninstall-repo app");
        assert_eq!(root.installed_files(), before);
        root.sh("underlay install-repo app");
        assert_eq!(root.installed_files(), again);
    }
}

#[test]
fn a_failed_build_or_install_changes_nothing() {
    let root = Root::isolated();
    let empty = root.installed_files();
    root.write("app/Makefile", "install:\n\tinstall -D Makefile $(DESTDIR)/usr/local/bin/app\n\tfalse\n");
    root.attempt("underlay install-repo app").fails().says("The `makefile` layer failed");
    assert_eq!(root.installed_files(), empty);

    root.checkout_of("app", &["bin/app=1"])
        .sh("underlay install-repo app; mkdir /opt/full; mount -t tmpfs -o nr_inodes=2 none /opt/full");
    let look = || (root.installed_files(), root.sh("underlay list-repos --format json").stdout);
    let installed = look();
    root.checkout_of("app", &["bin/app=2", "/opt/full/a=1", "/opt/full/b=1"]);
    root.attempt("underlay install-repo app").fails().says("No space left");
    assert_eq!(look(), installed);
}

#[test]
fn a_file_of_a_package_or_another_checkout_is_refused_until_overwriting_is_allowed() {
    let root = Root::isolated();
    let empty = root.installed_files();
    // dpkg knows this file by another of its names.
    root.checkout_of("one", &["bin/tool=one"]).checkout_of("two", &["bin/tool=two", "/bin/zstdless=two"]);
    let with_one = root.sh("underlay install-repo one").and(root.installed_files());
    root.attempt("underlay install-repo two").fails().says_in_order(&[
        "the checkout `one` has `/usr/local/bin/tool`",
        &format!("the package `zstd` has `{PACKAGED}`"),
        "--overwrite",
    ]);
    assert_eq!(root.installed_files(), with_one);

    root.sh("underlay install-repo two --overwrite")
        .says("Overwriting `/usr/local/bin/tool` of the checkout `one`");
    root.sh(
        "underlay install-repo one >&2; underlay install-repo two >&2; cat /usr/local/bin/tool /bin/zstdless",
    )
    .prints("two\ntwo");
    root.sh("underlay uninstall-repo two");
    assert_eq!(root.installed_files(), with_one);
    root.sh("underlay uninstall-repo one");
    assert_eq!(root.installed_files(), empty);
}

#[test]
fn nothing_of_the_users_is_lost() {
    let root = Root::isolated();
    root.sh("cd /usr/local; echo mine | tee bin/app bin/both etc/app.conf");
    let entries = ["bin/app=1", "bin/both=1", "etc/app.conf=1", "share/app/edited=1", "share/app/dropped=1"];
    root.checkout_of("app", &entries)
        .sh("underlay install-repo app")
        .says_in_order(&["Replacing `/usr/local/bin/app`", "Keeping your own `/usr/local/etc/app.conf`"]);
    root.sh("cd /usr/local; echo edit | tee bin/both share/app/{edited,dropped,added}");

    root.checkout_of("app", &["bin/app=2", "bin/both=1", "etc/app.conf=2", "share/app/edited=2"])
        .sh("underlay install-repo app")
        .says("The new one is `/usr/local/share/app/edited.underlay-new`")
        .says("Keeping `/usr/local/share/app/dropped`");
    root.sh("cd /usr/local; cat bin/app etc/app.conf{,.underlay-new}").prints("2\nmine\n2");

    root.sh("underlay uninstall-repo app").says("Keeping `/usr/local/share/app/edited`");
    root.sh("cd /usr/local; grep . bin/[ab]* etc/* share/app/*").prints(
        "bin/app:mine\nbin/both:edit\nbin/both.underlay-old:mine\netc/app.conf:mine\n\
         share/app/added:edit\nshare/app/dropped:edit\nshare/app/edited:edit",
    );
}

#[test]
fn two_checkouts_with_one_name_keep_their_own_files() {
    let root = Root::isolated();
    root.checkout_of("a/src", &["bin/a=1"]).checkout_of("b/src", &["bin/b=1"]);
    root.sh("underlay install-repo a/src; cd b/src; underlay install-repo .").says("Installed `src-2`");
    root.sh("underlay uninstall-repo b/src/ >&2; ls /usr/local/bin").prints("a\nunderlay");
}

#[test]
fn overlapping_installs_and_removals_leave_the_system_as_it_was() {
    install_and_remove_at_random(2);
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn many_orders_of_installs_and_removals_leave_the_system_as_it_was() {
    install_and_remove_at_random(30);
}

fn install_and_remove_at_random(rounds: usize) {
    let root = Root::isolated();
    root.sh("echo 0 >/usr/local/bin/x; chown 5:5 /usr/local/bin/x");
    let before = root.installed_files();
    let mut random = fastrand::Rng::with_seed(19);
    for _ in 0..rounds {
        let mut installed = std::collections::BTreeSet::new();
        for _ in 0..7 {
            let name = random.choice(["a", "b", "c"]).unwrap();
            if random.u8(..3) == 0 && installed.remove(name) {
                root.sh(&format!("underlay uninstall-repo {name}")).omits("WARN");
                continue;
            }
            let paths = random.choose_multiple(["bin/x", "share/d/y", "share/d/e/z", PACKAGED], 3);
            let entries = Vec::from_iter(paths.iter().map(|path| format!("{path}={}", random.u8(..3))));
            root.checkout_of(name, &Vec::from_iter(entries.iter().map(String::as_str)));
            root.sh(&format!("underlay install-repo {name} --overwrite")).omits("Keeping");
            installed.insert(name);
        }
        for name in installed {
            root.sh(&format!("underlay uninstall-repo {name}")).omits("WARN");
        }
        assert_eq!(root.installed_files(), before);
    }
}

#[test]
fn a_library_is_found_at_once_and_its_link_goes_with_it() {
    let root = Root::isolated();
    let makefile = "all:\n\
        \techo 'int f(void) { return 0; }' | cc -xc - -shared -Wl,-soname,libf.so.1 -o libf.so.1.0\n\
        \techo 'int f(void); int main(void) { return f(); }' | cc -xc - -xnone libf.so.1.0 -o app\n\
        install: all\n\tcp libf.so.1.0 $(DESTDIR)/usr/local/lib\n\tcp app $(DESTDIR)/usr/local/bin\n";
    let before = root.write("app/Makefile", makefile).installed_files();
    root.sh("underlay install-repo app; app; underlay uninstall-repo app");
    assert_eq!(root.installed_files(), before);
}

#[test]
fn modes_owners_hard_links_and_compiled_bytecode_are_handled() {
    let root = Root::isolated();
    let makefile = "D = $(DESTDIR)/usr/local\ninstall:\n\tinstall -o 7 -g 8 -m 4711 Makefile $(D)/bin/a\n\tln $(D)/bin/a $(D)/bin/b\n\
        \tinstall -d -m 750 -o 9 $(D)/var/empty\n\tinstall -D /dev/null $(D)/share/app/module.py\n\
        \tinstall -D /dev/null $(D)/share/info/dir\n";
    let before = root.write("app/Makefile", makefile).installed_files();
    root.sh(
        "underlay install-repo app >&2; cd /usr/local; stat -c '%a %u %h' bin/b; stat -c '%a %u' var/empty",
    )
    .prints("4711 7 2\n750 9");
    assert!(!root.has("/usr/local/share/info/dir"));
    root.sh("python3 -m compileall -q /usr/local/share/app; underlay uninstall-repo app");
    assert_eq!(root.installed_files(), before);
}

#[test]
fn a_user_without_root_has_records_of_their_own() {
    let root = Root::isolated();
    root.checkout_of("system", &["bin/system=1"]).checkout_of("own", &["/home/user/bin/own=1"]);
    root.sh("useradd -m user; underlay install-repo system");
    let as_user = |command: &str| root.attempt(&format!("runuser -u user -- underlay {command}"));
    as_user("install-repo own").succeeds();
    as_user("list-repos").succeeds().says_in_order(&["/work/own", "/work/system"]);
    as_user("uninstall-repo system").fails().says("Run this as root");
    root.checkout_of("system", &["/usr/local/bin/another=1"]);
    as_user("install-repo system").fails().says("Cannot write in `/usr/local/bin`");
    as_user("uninstall-repo own").succeeds();
    root.sh("find /home/user -mindepth 1 -not -name '.bash*' -not -name .profile").prints("");
}

#[test]
fn a_damaged_or_later_record_is_named_and_nothing_is_removed() {
    let root = Root::isolated();
    root.checkout_of("app", &["bin/app=1"]).sh("underlay install-repo app");
    let record = "/build_info/packages/history/.underlay/repos/records/app";
    for (text, cause) in [("{", "EOF"), ("{\"format\": 2}", "A later release")] {
        root.write(record, text).attempt("underlay uninstall-repo app").fails().says(record).says(cause);
    }
    assert!(root.has("/usr/local/bin/app"));
}

#[test]
fn with_no_layer_the_error_names_the_build_system() {
    let root = Root::isolated();
    root.write("app/Cargo.toml", "").write("outer/inner/go.mod", "");
    for flags in ["", "--dry-run", "--dry-run --format json"] {
        root.attempt(&format!("underlay install-repo app {flags}"))
            .fails()
            .says("built with Cargo (`Cargo.toml`)");
    }
    root.attempt("underlay install-repo outer").fails().says("`inner/go.mod` is for Go");
    root.attempt("underlay install-repo app -- DEBUG").exits(2).says("NAME=VALUE");
}

#[test]
fn a_prefix_and_the_system_know_each_others_files() {
    let root = Root::isolated();
    let before = root.installed_files();
    root.checkout_of("one", &["bin/tool=1"])
        .checkout_of("two", &["bin/tool=2"])
        .sh("underlay install-repo one");
    root.attempt("underlay install-repo two --prefix /usr/local").fails().says("the checkout `one` has");
    root.sh("underlay install-repo two --prefix /usr/local --overwrite; underlay uninstall-repo one")
        .omits("Keeping");
    root.sh("cat /usr/local/bin/tool").prints("2");
    root.sh("underlay uninstall-repo two --prefix /usr/local");
    assert_eq!(root.installed_files(), before);
}

#[test]
fn a_record_of_format_1_is_read_and_undone() {
    let root = Root::isolated();
    let store = "/build_info/packages/history/.underlay";
    root.sh(&format!("mkdir -p {store}; cp -r /fixtures/formats/checkout-1 {store}/repos"));
    root.sh("cd /usr/local; echo 1 >bin/app; mkdir share/app; ln -s ../../bin/app share/app/link");
    root.sh("underlay uninstall-repo app >&2; cat /usr/local/bin/app").prints("mine");
    assert!(!root.has("/usr/local/share/app") && !root.has("/build_info"));
}
