//! A `repo` section in a lockfile: what pins it, what moves it, and what is installed from it.

use serde_json::Value;
use underlay_tests::{Builder, Engine, Root, Run};

use crate::pip_builds::LIBRARY_AND_HEADER;

const TOOL: &str = "repo: {url: 'http://repo.test/tool/.git', rev: main}";
const MAKEFILE: &str =
    "PREFIX = /usr/local\nNAME = word\ninstall:\n\tinstall -D word $(DESTDIR)$(PREFIX)/share/$(NAME)\n";

/// A root that serves the repository `tool`, whose one commit installs the word `one`.
fn with_tool() -> Root {
    let root = Root::isolated();
    root.serve().write("/srv/tool/Makefile", MAKEFILE);
    commit(&root, "tool", "one", "");
    root
}

/// Commits a word to a repository of the server, runs `more` there, and returns the commit.
fn commit(root: &Root, repository: &str, word: &str, more: &str) -> String {
    let script = format!(
        "mkdir -p /srv/{repository}; cd /srv/{repository}; export EMAIL=tests@repo.test; git init -qb main
         printf {word} >word; git add .; git commit -qm {word}\n{more}\ngit update-server-info; git rev-parse HEAD"
    );
    root.sh(&script).stdout.trim().into()
}

/// Installs everything from the lockfile, takes it away again, and returns the word.
#[track_caller]
fn installed_word(root: &Root, flags: &str) -> String {
    root.underlay(&format!("install --locked {flags}")).succeeds().omits("warning");
    root.sh("cat /usr/local/share/word; rm -r /build_info /usr/local/share/word").stdout
}

fn outdated(root: &Root) -> Value {
    root.underlay("outdated --format json").succeeds().json()
}

#[test]
fn a_branch_stays_at_its_locked_commit_until_it_is_upgraded() {
    let root = with_tool();
    let first = root.phases(&[TOOL]).lock("");
    let second = commit(&root, "tool", "two", "");
    assert_eq!(installed_word(&root, "--cache-dir empty"), "one");

    root.take_requests();
    assert_eq!(root.lock("--cache-dir none"), first);
    assert_eq!(root.take_requests(), [""; 0]);
    root.underlay("lock --check").succeeds();
    root.underlay("update").succeeds().omits("of the lockfile");
    let report = &outdated(&root)["locked"][0];
    assert_eq!(report["status"], "outdated");
    assert_eq!(report["newest_resolvable"], format!("main+{second:.12}"));

    assert_eq!(root.lock("--upgrade"), [format!("repo tool main+{second:.12}")]);
    commit(&root, "tool", "three", "");
    root.underlay("update tool").succeeds().says("Change 1 file of the lockfile");
    assert_eq!(installed_word(&root, ""), "three");
}

#[test]
fn a_tag_is_raised_to_the_newest_release_and_every_report_has_it() {
    let root = with_tool();
    commit(&root, "tool", "old", "git tag -am old v1.9");
    root.phases(&[&TOOL.replace("main", "v1.9")]).lock("");
    let newest = commit(&root, "tool", "new", "git tag v1.10; git tag v2.0-rc1");
    root.underlay("outdated --check").succeeds().says_in_order(&[
        "repo",
        "tool",
        "v1.9",
        "v1.10",
        "outdated",
        "packages.yml:5",
    ]);
    root.underlay("update --all").succeeds().says("| tool | repo | s0 | `v1.9` | `v1.10` |");
    assert!(root.read("packages.yml").contains("rev: v1.10"));
    assert_eq!(installed_word(&root, ""), "new");

    let component = &root.underlay("sbom").succeeds().json()["components"][0];
    let purl = format!("pkg:generic/tool@v1.10?vcs_url=git%2Bhttp:%2F%2Frepo.test%2Ftool%2F.git%40{newest}");
    assert_eq!(component["purl"], purl);
    let package = &root.underlay("sbom --standard spdx").succeeds().json()["packages"][1];
    assert_eq!(package["downloadLocation"], format!("git+http://repo.test/tool/.git@{newest}"));
    assert!(root.read("packages.lock").contains(package["checksums"][0]["checksumValue"].as_str().unwrap()));
    root.underlay("explain tool").succeeds().says("packages.yml:5");
    root.underlay("tree").succeeds().says("tool v1.10");
    for words in ["add repo other", "remove repo tool"] {
        root.underlay(words).fails().says("has no list of packages");
    }
}

#[test]
fn a_private_repository_installs_offline_with_its_submodule_and_its_tags() {
    let root = with_tool();
    commit(&root, "part", "inner", "");
    root.write("/srv/tool/Makefile", format!("{MAKEFILE}install: made\nmade:\n\t./version >word\n"));
    root.script("/srv/tool/version", "git describe --dirty --tags; cat link").sh(
        "cd /srv/tool; ln -s part/word link; git clone -q ../part part 2>&1
         printf '[submodule \"part\"]\npath = part\nurl = ../../part/.git\n' >.gitmodules; git rm -q --cached word; echo word >.gitignore",
    );
    commit(&root, "tool", "ignored", "git tag v1");
    root.phases(&["repo: {url: 'http://user:secret@repo.test/private/tool/.git', rev: v1}"]).lock("");
    root.underlay("fetch --cache-dir cache").succeeds().says("has all 1 file");
    root.attempt("grep -ra user:secret cache packages.lock").fails();

    root.sh("rm -r /srv/tool /srv/part");
    assert_eq!(installed_word(&root, "--offline --cache-dir cache"), "v1\ninner");
    root.sh("sed -Ei \"s/sha256: .*/sha256: $(printf 'a%.0s' {1..64})/\" packages.lock");
    root.install("s0 --locked --cache-dir cache").fails().says("does not have the locked files");
}

#[test]
fn a_directory_is_locked_to_its_contents_wherever_it_lies() {
    let root = Root::isolated();
    root.write("Makefile", MAKEFILE.replace("word $(", "build/word $(")).write("build/word", "one");
    root.phases(&["repo: {path: .}"]).lock("");
    root.write("__pycache__/a.pyc", "").write("target/CACHEDIR.TAG", "").underlay("lock --check").succeeds();
    root.sh("cp -r /work /moved; cd /moved; underlay install --locked --package-file packages.yml --cache-dir cache");
    assert_eq!(root.read("/usr/local/share/word"), "one");

    root.sh("rm -r /build_info /usr/local/share/word");
    for change in ["printf two >build/word", "chmod +x build/word", "ln -s word build/link"] {
        root.sh(change);
        for words in ["install --locked", "lock --check", "fetch", "sbom"] {
            root.underlay(words).fails().says("the directory `./` has changed since it was locked");
        }
        root.lock("--offline");
    }
    assert_eq!(installed_word(&root, ""), "two");
}

#[test]
fn make_keeps_a_generated_file_of_a_locked_copy_and_no_stale_object() {
    let root = Root::isolated();
    let rules = "word: program configure\n\t./program >word\nconfigure: configure.ac\n\tfalse\n";
    root.write("my app/Makefile", format!("{MAKEFILE}install: word\n{rules}"));
    root.write("my app/program.c", "#include <stdio.h>\nint main() { printf(\"new\"); }");
    root.sh("cd 'my app'; cp /bin/true program; touch -d yesterday configure; touch configure.ac");
    root.phases(&["repo: {path: my app}"]).lock("");
    root.underlay("install --locked --dry-run").succeeds().says("make");
    root.sh("rm -r 'my app'");
    assert_eq!(installed_word(&root, "--offline --cache-dir /root/.cache/underlay"), "new");
}

#[test]
fn namesakes_and_repeats_each_get_their_pin_on_every_platform() {
    let root = with_tool();
    root.write("/srv/other/tool/Makefile", MAKEFILE.replace("NAME = word", "NAME = other"));
    let other = commit(&root, "other/tool", "another", "");
    let again = TOOL.replace("main", "main, options: {NAME: again}");
    root.steps(&[&[TOOL, &TOOL.replace("tool", "other/tool")], &[&again]]).lock("");
    commit(&root, "tool", "two", "");
    root.steps(&[&[&TOOL.replace("tool", "other/tool"), TOOL], &[&again]]);
    assert!(root.lock("").contains(&format!("repo tool main+{other:.12}")));
    root.underlay("install --locked").succeeds().omits("warning");
    root.sh("cd /usr/local/share; cat other again").prints("anotherone");

    root.with_image_tools(
        r#"small_layer a.tgz; small_layer b.tgz arm64
           layout image 1 '{"layers": ["a.tgz"]}' '{"layers": ["b.tgz"], "architecture": "arm64"}'"#,
    );
    root.with_keys("base: oci:image\nplatforms: [linux/amd64, linux/arm64]").lock("");
    assert_eq!(outdated(&root)["locked"].as_array().unwrap().len(), 6);
    root.underlay("update tool").succeeds().says("Change 2 files of the lockfile");
}

#[test]
fn each_error_says_what_to_add_until_the_program_runs() {
    let root = Root::isolated();
    root.publish(&format!("apt:{LIBRARY_AND_HEADER}"));
    root.write("app/app.c", "#include <z9.h>\nint main() { return z() - 9; }").write(
        "app/Makefile",
        "LDLIBS = -lz9\ninstall: app\n\tinstall -D app $(DESTDIR)/usr/local/bin/app\n",
    );
    let with_header = "repo: {path: app, build_packages: [libz9-dev]}";
    let install = |phases: &[&str], flags: &str| -> Run {
        root.phases(phases).lock("");
        let run = root.install(&format!("s0 {flags}"));
        root.attempt("dpkg -s libz9-dev").fails().and(run)
    };
    install(&["repo: {path: app}"], "--locked").fails().says_in_order(&[
        "The header `z9.h` is in the apt package `libz9-dev`",
        "Give the repo section this line: `build_packages: [libz9-dev]`",
    ]);
    for flags in ["", "--locked"] {
        install(&[with_header], flags).fails().says_in_order(&[
            "`/usr/local/bin/app` needs `libz9.so.1`, which is not installed",
            "Add `- {name: libz9}`",
        ]);
    }
    let failing = "repo: {path: app, build_packages: [libz9-dev], options: {CC: 'false'}}";
    install(&[failing], "--locked").fails().says("layer failed");
    install(&["apt: {packages: [{name: libz9}]}", with_header], "--locked").succeeds().and(root.sh("app"));
}

#[test]
fn a_packages_file_is_replaced_only_if_the_section_says_so() {
    let root = Root::isolated();
    root.write("app/word", "one").write("app/Makefile", MAKEFILE);
    let keys = "path: app, options: {PREFIX: /usr, NAME: common-licenses/BSD}";
    root.phases(&[&format!("repo: {{{keys}}}")]).install("s0").fails().says("base-files");
    root.phases(&[&format!("repo: {{{keys}, overwrite: true}}")]).install("s0").succeeds();
    assert_eq!(root.read("/usr/share/common-licenses/BSD"), "one");
}

#[test]
fn a_lockfile_from_before_checkouts_were_pinned_still_installs() {
    let root = with_tool();
    root.phases(&[TOOL]).write(
        "packages.lock",
        "lock_version: 1\nplatform: linux-x86_64\nenvironments: []\nsteps:\n- name: s0\n  \
         digest: '7d00b2a709aea2634c8aa5b04efe5de5e8f132f4171dd9ec66642b6edadb49ab'\n  \
         phases:\n  - name: p0\n    unlocked: true\n...\n"
            .replace("x86_64", std::env::consts::ARCH),
    );
    root.install("s0 --locked --offline").fails().says("Run `underlay lock` to pin that section");
    root.underlay("sbom").succeeds().says("pins nothing for the phase `p0`");
    root.install("s0 --locked").succeeds().says("pins nothing for the checkout `tool`");
    assert_eq!(root.read("/usr/local/share/word"), "one");
    root.sh("rm -r /build_info");
    root.underlay("lock").succeeds().says("Added repo tool main+");
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn a_c_project_is_built_into_the_same_image_twice_from_a_bare_base() {
    let builder = Builder::online(Engine::Buildah);
    builder.real_base("/bare", &[]).write(
        "/srv/tool/Makefile",
        "CFLAGS = -g\ninstall: tool\n\tinstall -D tool $(DESTDIR)/usr/local/bin/tool\n",
    );
    builder.write("/srv/tool/tool.c", "#include <stdio.h>\nint main() { puts(__DATE__); }");
    commit(&builder, "tool", "one", "");
    builder
        .sh("git daemon --detach --export-all --reuseaddr --listen=127.0.0.1 --port=45031 --base-path=/srv");
    builder.write("project/word", "local").write("project/Makefile", MAKEFILE);
    builder.phases(&[
        "repo: {url: 'git://127.0.0.1:45031/tool', rev: main, build_packages: [make, gcc, libc6-dev]}",
        "repo: {path: ., build_packages: [make]}",
    ]);
    builder.with_keys("base: oci:../base").sh("mv packages.yml project");
    let underlay =
        |words: &str| builder.sh(&format!("cd project; underlay {words} --package-file packages.yml"));
    underlay("lock");

    let first = underlay("build --format json --tag image").digest();
    builder.run_in("image", "tool; cat /usr/local/share/word; ! command -v gcc make").says("local");
    commit(&builder, "tool", "two", "");
    builder.forget_everything().sh("touch project/*");
    assert_eq!(underlay("build --format json --tag image").digest(), first);
}

#[test]
fn a_directory_is_built_with_its_neighbours_and_its_own_times() {
    let root = Root::isolated();
    let makefile = "word: ../common/word\n\tcp $< $@\ninstall: word\n\tinstall -D word $(DESTDIR)/usr/local/share/word\n";
    root.write("app/Makefile", makefile)
        .write("app/.gitignore", "word\n__pycache__\n")
        .write("app/word", "stale");
    root.write("app/__pycache__/a.pyc", "").sh("git init -q app; touch -d 2001-01-01 app/word");
    root.write("common/word", "fresh").phases(&["repo: {path: app}"]);
    root.underlay("lock").succeeds().says("git ignores, such as `word`. They");
    assert_eq!(installed_word(&root, ""), "fresh");
}

#[test]
fn a_path_that_only_the_target_has_is_not_pinned_and_each_prefix_keeps_its_files() {
    let root = Root::isolated();
    root.phases(&[
        "repo: {path: /opt/src, options: {PREFIX: /opt/a}}",
        "repo: {path: /opt/src, options: {PREFIX: /opt/b}}",
    ]);
    root.underlay("lock").succeeds().says("`/opt/src` is not on this machine");
    root.checkout_of("/opt/src", &["bin/tool=1"]).install("s0 --locked").succeeds().says("pins nothing");
    assert!(root.has("/opt/a/bin/tool") && root.has("/opt/b/bin/tool"));
}
