//! `export` and `sbom --standard spdx`, judged by their real consumers.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use serde_json::Value;
use underlay_tests::{DECLARE_CONDA_PYTHON, DECLARE_PYTHON, MICROMAMBA, Root, conda};

const UV_INSTALL: &str = "/opt/peers/bin/uv pip install --no-cache --python env/bin/python";
/// Debian 12's pip, 23.0.
const PIP_INSTALL: &str = "python3 -m pip --python env/bin/python install --no-cache-dir";
const NEW_PIP_INSTALL: &str =
    "PYTHONPATH=judges python3 -m pip --python env/bin/python install --no-cache-dir";
const SPOIL_HASHES: &str = "sed -i -E 's/[0-9a-f]{8}([0-9a-f]{56})/00000000\\1/'";

/// Puts spdx-tools, and a pip that reads pylock.toml, in the folder `judges`.
fn add_judges(root: &Root) {
    static ARCHIVE: LazyLock<Vec<u8>> = LazyLock::new(|| {
        let online = Root::online();
        online.sh("pip install --quiet --no-compile --target judges spdx-tools 'pip>=26.3'; tar cf judges.tar judges");
        std::fs::read(online.path("judges.tar")).unwrap()
    });
    root.write("judges.tar", &*ARCHIVE).sh("tar xf judges.tar");
}

/// A script that installs into a new virtual environment, and prints each `NAME-VERSION` that it has then.
fn in_new_environment(install: &str) -> String {
    format!(
        "rm -rf env; python3 -m venv --without-pip env; {install} >&2
         cd env/lib/*/site-packages; echo *.dist-info | sed s/.dist-info//g"
    )
}

/// Two steps with wheels, extras, a forced sdist, a plain one and an archive by its address.
fn python_project() -> Root {
    let root = Root::isolated();
    root.publish(
        r#"pip: [{name: A.b, requires: ['c[x]', d]}, {name: c, extras: [x], requires: ['e; extra == "x"']},
                 {name: d}, {name: d, version: 2}, {name: e, version: 1+cpu}, {name: f}, {name: f, sdist: true},
                 {name: g}, {name: h, sdist: true}]"#,
    );
    root.steps(&[
        &[DECLARE_PYTHON, "pip: {packages: [{name: A.b}, {name: f, variant: {format: source}}]}"],
        &["pip: {packages: [{name: d, version: 1}, {name: h}, {name: g, url: 'http://repo.test/pip/files/g-1-py3-none-any.whl'}]}"],
    ]);
    root.lock("");
    root
}

const OF_PYTHON_PROJECT: &str = "a_b-1 c-1 d-1 e-1+cpu f-1 g-1 h-1";

#[test]
fn pip_installs_the_requirements_and_checks_their_hashes() {
    let root = python_project();
    root.underlay("export --to requirements --out-file out.txt")
        .succeeds()
        .prints("")
        .says("builds `f`, `h`");
    root.underlay("export --to requirements").succeeds().prints(&root.read("out.txt")).says("\nd==1 \\\n");
    let install = in_new_environment(&format!("{PIP_INSTALL} --require-hashes -r out.txt"));
    root.sh(&install).prints(OF_PYTHON_PROJECT).says("Building wheel for f");
    root.sh(&format!("{SPOIL_HASHES} out.txt"));
    root.attempt(&install).fails().says("DO NOT MATCH THE HASHES");
}

#[test]
fn an_old_pip_is_told_how_to_install_an_extra_that_has_a_newer_release() {
    let root = Root::isolated();
    root.publish(
        "pip: [{name: a, requires: ['b[x]']}, {name: b, extras: [x]}, {name: b, version: 2, extras: [x]}]",
    );
    root.phases(&[DECLARE_PYTHON, "pip: {constraints: [b<2], packages: [{name: a}]}"]).lock("");
    root.underlay("export --to requirements --out-file out.txt").succeeds();
    assert!(root.read("out.txt").contains("# Give pip before 23.3 `--no-deps`"));
    for installer in [
        UV_INSTALL.to_owned() + " --index-url http://repo.test/pip/simple",
        format!("{PIP_INSTALL} --no-deps"),
    ] {
        root.sh(&in_new_environment(&format!("{installer} --require-hashes -r out.txt"))).prints("a-1 b-1");
    }
}

#[test]
fn uv_and_pip_install_the_pylock_and_check_its_hashes() {
    let root = python_project();
    add_judges(&root);
    root.underlay("export --to pylock --out-file pylock.toml").succeeds().omits("will not take");
    root.underlay("export --to pylock --out-file lock.toml").succeeds().says("will not take `lock.toml`");
    for installer in [UV_INSTALL, NEW_PIP_INSTALL] {
        root.sh(&in_new_environment(&format!("{installer} -r pylock.toml"))).prints(OF_PYTHON_PROJECT);
    }
    root.sh(&format!("{SPOIL_HASHES} pylock.toml"));
    root.attempt(&in_new_environment(&format!("{UV_INSTALL} -r pylock.toml"))).fails().says("Hash mismatch");
}

#[test]
fn a_commit_and_a_directory_go_into_a_pylock_and_not_into_requirements() {
    let root = Root::isolated();
    root.publish("pip: [{name: a}, {name: b, sdist: true}, {name: c, sdist: true}]");
    let git = "git -C repo -c user.name=t -c user.email=t@repo.test";
    root.sh(&format!(
        "tar xf /srv/pip/files/b-1.tar.gz; tar xf /srv/pip/files/c-1.tar.gz
         mkdir repo 'my top'; mv b-1 'my top'/inner; mv c-1 repo/inner
         {git} init -q; {git} add .; {git} commit -qm one; {git} tag v1"
    ));
    root.phases(&[
        DECLARE_PYTHON,
        "pip: {packages: [{name: a, url: 'file:///srv/pip/files/a-1-py3-none-any.whl'}, \
         {name: b, url: 'file:///work/my%20top#subdirectory=inner'}, \
         {name: c, url: 'git+file:///work/repo@v1#subdirectory=inner'}]}",
    ]);
    root.lock("");
    root.underlay("export --to requirements --out-file out.txt").fails().says_in_order(&[
        "`b` comes from the directory",
        "`c` comes from the git repository",
        "--to pylock",
    ]);
    assert!(!root.has("out.txt"));

    root.underlay("export --to pylock --out-file pylock.toml")
        .succeeds()
        .says("a directory has no hash")
        .says("--no-require-hashes");
    root.sh(&format!("{git} rm -qr inner; {git} commit -qm two; {git} tag -f v1"));
    add_judges(&root);
    for installer in [UV_INSTALL, &format!("{NEW_PIP_INSTALL} --no-require-hashes")] {
        root.sh(&in_new_environment(&format!("{installer} -r pylock.toml"))).prints("a-1 b-1 c-1");
    }
    root.sh("mv 'my top' elsewhere");
    root.underlay("export --to pylock").succeeds().prints(&root.read("pylock.toml"));
}

/// uv installs neither of these from a pylock.toml.
#[test]
fn pip_installs_an_old_sdist_and_a_folder_of_an_archive_from_both_formats() {
    let root = Root::isolated();
    add_judges(&root);
    root.publish("pip: [{name: a, sdist: true, compression: bz2}, {name: b, sdist: true}]");
    root.sh("mkdir -p outer/inner; tar xf /srv/pip/files/b-1.tar.gz -C outer/inner --strip-components 1; tar czf b.tar.gz outer");
    root.phases(&[
        DECLARE_PYTHON,
        "pip: {packages: [{name: a, variant: {cflags: -O1}}, {name: b, url: 'file:///work/b.tar.gz#subdirectory=inner'}]}",
    ]);
    root.lock("");
    for (format, file) in [("pylock", "pylock.toml"), ("requirements", "out.txt")] {
        root.underlay(&format!("export --to {format} --out-file {file}"))
            .succeeds()
            .says("settings of `a` are not carried");
        root.sh(&in_new_environment(&format!("{NEW_PIP_INSTALL} --require-hashes -r {file}")))
            .prints("a-1 b-1");
    }
}

#[test]
fn a_variable_in_an_address_is_left_for_pip_to_fill_in() {
    let root = Root::isolated();
    root.publish("pip: [{name: a}]").sh("mkdir /srv/hush; mv /srv/pip /srv/hush");
    root.phases(&[
        DECLARE_PYTHON,
        "pip: {index_url: 'http://repo.test/${PLACE}/pip/simple', packages: [{name: a}]}",
    ]);
    let install = in_new_environment(&format!("{PIP_INSTALL} --require-hashes -r out.txt"));
    root.sh(&format!(
        "export PLACE=hush; underlay lock >&2; underlay export --to requirements --out-file out.txt; {install}"
    ))
    .prints("a-1");
    assert!(!root.read("out.txt").contains("hush"));
    root.attempt("PLACE=hush underlay export --to pylock").fails().says("--to requirements").omits("hush");
}

#[test]
fn an_index_is_named_and_its_credentials_are_not() {
    let root = Root::isolated();
    root.publish("{pip: [{name: a}], conda: [{name: c}]}");
    root.sh("mkdir -p /srv/t/hush; cp -r /srv/conda /srv/t/hush; echo >/etc/pip.conf");
    root.phases(&[
        DECLARE_PYTHON,
        "pip: {index_url: 'http://user:secret@repo.test/private/pip/simple', packages: [{name: a}]}",
        MICROMAMBA,
        "conda: {channels: ['http://repo.test/t/hush/conda/main'], packages: [{name: c}]}",
    ]);
    root.lock("");
    for format in ["pylock", "requirements", "conda-explicit"] {
        let export = root.underlay(&format!("export --to {format}")).succeeds();
        export.says("# The package file's credentials are left out").omits("secret").omits("hush");
    }
    root.underlay("sbom --standard spdx").succeeds().omits("secret").omits("hush");
    root.underlay("export --to requirements --out-file out.txt").succeeds();
    root.write("/root/.netrc", "machine repo.test login user password secret\n");
    root.sh(&in_new_environment(&format!("{PIP_INSTALL} --require-hashes -r out.txt"))).prints("a-1");
}

#[test]
fn an_export_is_of_one_environment_and_names_what_it_takes_for_granted() {
    let root = Root::isolated();
    root.publish(
        "{pip: [{name: a, requires: [b]}, {name: b}, {name: b, version: 2}, {name: c, requires: [a]}],
          conda: [{name: python, version: 3.11.2, real: true}, {name: b, dist: b}]}",
    );
    root.steps(&[
        &[
            MICROMAMBA,
            "conda: {channels: [main], packages: [{name: b}]}",
            DECLARE_CONDA_PYTHON,
            "pip: {packages: [{name: a}]}",
            "pip: {cell: apart, packages: [{name: b, version: 2}]}",
        ],
        &["pip: {packages: [{name: c}]}"],
    ]);
    root.lock("");
    let export = |flags: &str| root.underlay(&format!("export --to requirements {flags}"));
    export("")
        .succeeds()
        .says_in_order(&[
            "conda and pip (cell apart)",
            "# Needed and not listed",
            "`b` 1.",
            "\na==1",
            "\nc==1",
        ])
        .omits("b==");
    export("--cell apart").succeeds().says("\nb==2").omits("a==").omits("Needed");
    export("--build-step s1").succeeds().says_in_order(&["# Needed", "`a` 1.", "\nc==1"]).omits("a==");
    export("--cell aprat").fails().says("Did you mean `apart`?");
    export("--cell apart --build-step s1").fails().says("installs none in `s1`");
    root.underlay("export --to conda-explicit").succeeds().omits("Needed");
}

#[test]
fn there_is_no_empty_or_stale_export() {
    let root = Root::isolated();
    root.publish("pip: [{name: a}, {name: b}]");
    let (first, second) =
        ([DECLARE_PYTHON, "pip: {packages: [{name: a}]}"], ["pip: {packages: [{name: b}]}"]);
    root.phases(&first);
    for (typed, meant) in
        [("pylok", "pylock"), ("requirements.txt", "requirements"), ("conda", "conda-explicit")]
    {
        root.underlay(&format!("export --to {typed}")).fails().says(&format!("Did you mean `{meant}`?"));
    }
    root.underlay("export --to spdx").fails().says("`underlay sbom`").says("conda-explicit").says("pylock");
    root.underlay("export --to pylock").fails().says("There is no lockfile");
    root.lock("");
    root.underlay("export --to conda-explicit").fails().says("The lockfile has no conda packages");
    root.install("s0 --locked").succeeds();

    root.steps(&[&first, &second]).underlay("export --to pylock").fails().says("The lockfile is stale");
    root.sh("rm packages.lock").and(&root).lock("");
    root.underlay("export --to pylock").succeeds().says("the step `s0` was installed already");

    root.phases(&[DECLARE_PYTHON, "pip: {packages: [{name: a}]}"]).sh("rm -r packages.lock /build_info");
    root.lock("");
    root.underlay("export --to pylock").fails().says("is there already: `a` 1");
    root.phases(&[DECLARE_PYTHON, "pip: {cell: apart, packages: [{name: a}]}"]).lock("");
    root.underlay("export --to pylock").fails().says("Choose one with `--cell`. It has `apart`.");
}

#[test]
fn each_platform_has_an_export_of_its_own() {
    let root = Root::isolated();
    root.sh("cp /fixtures/formats/2/* .");
    let export = |flags: &str| root.underlay(&format!("export --to pylock {flags}"));
    export("").succeeds().says("`--platform` chooses another");
    export("--platform linux/amd64,linux/arm64").fails().says("for one platform");
    export("--platform linux/amd64").succeeds().says("== 'x86_64'").omits("aarch64").omits("c-1-py3");
    export("--platform linux/arm64").succeeds().says("== 'aarch64'").says("c-1-py3").omits("x86_64");
}

#[test]
fn the_explicit_list_has_every_step_in_link_order() {
    let root = Root::isolated();
    root.publish(
        "conda: [{name: python, depends: [z]}, {name: pip, dist: pip}, {name: z, zipped: true}, {name: z, version: 2},
                 {name: a, dist: a}]",
    );
    root.steps(&[&[MICROMAMBA, &conda::phase("main", "python")], &[&conda::phase("main", "a z=1")]]).lock("");
    root.underlay("export --to conda-explicit --out-file list.txt").succeeds();
    root.sh(r##"/opt/peers/bin/python -c '
import hashlib, pathlib, rattler.explicit_environment as explicit
for entry in explicit.ExplicitEnvironmentSpec.from_path(pathlib.Path("list.txt")).packages:
    address, sha256 = entry.url.split("/main/")[1].split("#")
    assert hashlib.sha256(pathlib.Path("/srv/conda/main", address).read_bytes()).hexdigest() == sha256
    print(*pathlib.Path(address).name.split("-")[:2])'"##)
        .prints("z 1\npython 1\npip 1\na 1");
}

#[test]
fn the_short_form_is_exported_with_its_index() {
    let root = Root::isolated();
    root.publish("pip: [{name: a, requires: [b]}, {name: b}]").sh("echo >/etc/pip.conf");
    root.write("packages.yml", "pip: {index_url: 'http://repo.test/pip/simple', packages: ['a>=1']}\n");
    root.sh("underlay lock; underlay export --to requirements --out-file out.txt").omits("Needed");
    root.sh(&in_new_environment(&format!("{PIP_INSTALL} --require-hashes -r out.txt"))).prints("a-1 b-1");
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn micromamba_makes_the_locked_environment_from_the_explicit_list() {
    let root = Root::bare();
    root.release_as_micromamba("#!/bin/false").phases(&[
        MICROMAMBA,
        &conda::phase("conda-forge", "python=3.12 tqdm"),
        "conda: {cell: judge, channels: [conda-forge], packages: [{name: micromamba}]}",
    ]);
    root.lock("");
    root.install("s0 --locked").succeeds();
    root.underlay("export --to conda-explicit --out-file list.txt").succeeds().omits("Needed");
    let micromamba = |args: &str| {
        root.attempt(&format!(
            "/opt/underlay/cells/judge/bin/micromamba {args} --root-prefix /work/mamba --prefix /work/env"
        ))
    };
    micromamba("create --yes --file list.txt").succeeds();
    assert_eq!(conda::builds_among(&micromamba("list --json").succeeds().json()), root.locked_builds());
    root.sh("env/bin/tqdm --version; env/bin/pip check");

    root.sh(&format!("rm -r mamba env; {SPOIL_HASHES} list.txt"));
    micromamba("create --yes --file list.txt").fails().says("SHA256");
}

fn texts_at(entries: &Value, pointer: &str) -> BTreeSet<String> {
    let entries = entries.as_array().unwrap().iter();
    entries.filter_map(|entry| Some(entry.pointer(pointer)?.as_str()?.to_owned())).collect()
}

#[test]
fn the_spdx_bill_is_valid_and_has_what_cyclonedx_has() {
    let root = Root::isolated();
    add_judges(&root);
    root.publish(
        "{apt: [{name: a++, Depends: dpkg}], conda: [{name: d}], pip: [{name: b, requires: [c]}, {name: c}, {name: e}]}",
    );
    root.with_image_tools(r#"small_layer base.tgz; layout image 1 '{"layers": ["base.tgz"]}'"#);
    root.phases(&[
        "apt: {packages: [{name: a++}]}",
        MICROMAMBA,
        "conda: {channels: [main], packages: [{name: d}]}",
        DECLARE_PYTHON,
        "pip: {packages: [{name: b}, {name: e, url: 'file:///srv/pip/files/e-1-py3-none-any.whl'}]}",
        "pip: {cell: apart, packages: [{name: c}]}",
    ]);
    root.with_keys("base: oci:image").lock("");
    root.underlay("sbom --standard spdx --out-file bill.spdx.json").succeeds();
    let spdx = root.underlay("sbom --standard spdx").succeeds().prints(&root.read("bill.spdx.json")).json();
    let validate = "PYTHONPATH=judges python3 judges/bin/pyspdxtools --infile bill.spdx.json";
    root.sh(validate);
    root.sh("sed -i 's/\"SPDXID\": \"SPDXRef-base\"/\"SPDXID\": \"SPDXRef-other\"/' bill.spdx.json");
    root.attempt(validate).fails().says("SPDXRef-base");

    let cyclonedx = root.underlay("sbom").succeeds().json();
    root.underlay("sbom --standard cyclonedx").succeeds().says("\"bomFormat\": \"CycloneDX\"");
    let (packages, components) = (&spdx["packages"], &cyclonedx["components"]);
    let listed = texts_at(packages, "/externalRefs/0/referenceLocator");
    assert_eq!(listed, texts_at(components, "/purl"));
    assert!(listed.iter().any(|purl| purl.starts_with("pkg:deb/debian/dpkg@")), "{listed:?}");
    assert_eq!(texts_at(packages, "/checksums/0/checksumValue"), texts_at(components, "/hashes/0/content"));

    let name_of = |id: &Value| {
        let package = packages.as_array().unwrap().iter().find(|package| package["SPDXID"] == *id);
        package.map_or("document", |package| package["name"].as_str().unwrap())
    };
    let sentence = |edge: &Value| {
        let kind = edge["relationshipType"].as_str().unwrap();
        [name_of(&edge["spdxElementId"]), kind, name_of(&edge["relatedSpdxElement"])].join(" ")
    };
    let edges = Vec::from_iter(spdx["relationships"].as_array().unwrap().iter().map(sentence));
    for edge in [
        "document DESCRIBES image",
        "image DESCENDANT_OF oci:image",
        "oci:image CONTAINS dpkg",
        "image CONTAINS c",
        "image DEPENDS_ON b",
        "b DEPENDS_ON c",
        "a++ DEPENDS_ON dpkg",
    ] {
        assert!(edges.contains(&edge.into()), "{edge} in {edges:?}");
    }

    let dated = root.sh("SOURCE_DATE_EPOCH=86400 underlay sbom --standard spdx").json();
    assert_eq!(dated["creationInfo"]["created"], "1970-01-02T00:00:00Z");
    assert_ne!(dated["documentNamespace"], spdx["documentNamespace"]);
}
