//! `init` and `import`.

use serde_json::{Value, json};
use underlay_tests::{Root, parse_yaml};

const SAMPLES: [&str; 9] = [
    "Dockerfile",
    "requirements.txt",
    "pyproject.toml",
    "poetry.toml",
    "pylock.toml",
    "environment.yml",
    "renv.lock",
    "DESCRIPTION",
    "apt.txt",
];

fn with_samples() -> Root {
    let root = Root::isolated();
    root.sh("cp /fixtures/import/* .");
    root
}

/// The new file, and the `FILE:LINE` of all that is left out.
fn import(root: &Root, arguments: &str) -> (Value, String) {
    let summary = root
        .sh(&format!("rm -f packages.yml; underlay import {arguments} --format json"))
        .omits("hunter2")
        .json();
    let place = |note: &Value| format!("{}:{}", note["file"].as_str().unwrap(), note["line"]);
    let places = Vec::from_iter(summary["left_out"].as_array().unwrap().iter().map(place));
    (parse_yaml(&root.read("packages.yml")), places.join(" "))
}

fn lines(file: &str, numbers: &[usize]) -> String {
    Vec::from_iter(numbers.iter().map(|number| format!("{file}:{number}"))).join(" ")
}

#[test]
fn each_kind_of_file_is_carried_over_and_the_rest_is_listed() {
    let root = with_samples();
    let check = |file: &str, left_out: &[usize], expected: Value| {
        assert_eq!(import(&root, file), (expected, lines(file, left_out)));
    };
    check("pyproject.toml", &[3, 10], json!({"pip": ["click>=8", "tomli ; python_version < '3.11'"]}));
    check(
        "poetry.toml",
        &[2, 6, 8],
        json!({"pip": [
            "httpx[http2]>=0.27,<0.28",
            "numpy>=1.24,<1.25 ; python_version < '3.12'",
            "numpy>=2.0,<3 ; python_version >= '3.12'",
            "tool @ git+https://code.test/tool.git@v1",
        ]}),
    );
    check(
        "pylock.toml",
        &[4, 14],
        json!({"pip": [
            "attrs==25.1.0 ; os_name == 'posix'",
            "tool @ git+https://code.test/tool.git@abc123",
        ]}),
    );
    check(
        "environment.yml",
        &[1, 9, 10],
        json!({
            "conda": {
                "channels": ["conda-forge", "nodefaults"],
                "packages": ["python=3.10", "bio::samtools>=1.19", "zlib=1.3.1=h4ab18f5_1"],
            },
            "pip": ["docopt==0.6.2"],
        }),
    );
    check("renv.lock", &[2, 5], json!({"r": {"repos": ["https://r.test"], "packages": ["R6 (== 2.5.1)"]}}));
    check("DESCRIPTION", &[2, 5, 6], json!({"r": ["cli (>= 3.6)", "jsonlite"]}));
    check("apt.txt", &[5], json!({"apt": ["git", "curl=7.88.*"]}));
    check(
        "Dockerfile",
        &[3, 5, 9, 12, 14, 22, 24],
        json!({
            "base": "debian:12-slim",
            "apt": ["git", "curl", {"name": "jq", "recommends": true}],
            "conda": {"channels": ["conda-forge"], "packages": ["numpy"]},
            "pip": {
                "packages": ["psycopg2", "lxml>=5"],
                "constraints": ["urllib3<2"],
                "build_packages": ["libpq-dev", "gcc"],
            },
            "r": ["cli", "R6"],
        }),
    );

    root.sh("rm pyproject.toml");
    check(
        "requirements.txt",
        &[7, 13, 14],
        json!({"pip": {
            "extra_index_urls": ["https://wheels.test/simple"],
            "packages": [
                "requests>=2,<3",
                "Flask[async]>=2.0,<4",
                "colorama==0.4.6 ; sys_platform == \"win32\"",
                "idna==3.7",
                {"name": "six", "version": "==1.16.0", "sha256": "3".repeat(64)},
                "the-tool @ git+https://code.test/team/tool.git@v1",
                "fast @ https://files.test/fast-1.0-py3-none-any.whl",
            ],
            "constraints": ["urllib3<2"],
        }}),
    );
}

#[test]
fn encodings_line_ends_and_spacing_change_nothing() {
    let root = with_samples();
    let all = SAMPLES.join(" ");
    let expected = import(&root, &all);
    let names = SAMPLES.into_iter().chain(["base.txt", "limits.txt"]);
    let originals = Vec::from_iter(names.map(|name| (name, root.read(name))));
    let savings: [fn(&str) -> Vec<u8>; 8] = [
        |text| {
            format!("\u{feff}{}", text.replace('\n', "\r\n"))
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| format!("\u{feff}{text}").into(),
        |text| text.chars().map(|character| u8::try_from(character).unwrap()).collect(),
        |text| text.replace('\n', "\r").into(),
        |text| text.replace('\n', " \t\n").into(),
        |text| {
            text.replace("\n      ", "\n\t\t\t").replace("\n    ", "\n\t\t").replace("\n  ", "\n\t").into()
        },
        |text| text.trim_end().into(),
    ];
    for (index, save) in savings.iter().enumerate() {
        for (name, text) in &originals {
            root.write(name, save(text));
        }
        assert_eq!(import(&root, &all), expected, "way {index}");
    }
}

#[test]
fn a_package_that_is_named_twice_is_merged_or_reported() {
    let root = Root::isolated();
    root.write("a.txt", "A_b[x]>=1\nc==1\nd\n").write("b.txt", "a-b[y]<2\nc==2\nd<2; os_name=='nt'\n");
    let merged =
        json!({"pip": {"packages": ["A_b[x,y]>=1,<2", "c==1", "d"], "constraints": ["d<2 ; os_name=='nt'"]}});
    assert_eq!(import(&root, "a.txt b.txt"), (merged, "b.txt:2".into()));

    root.write(
        "Dockerfile",
        "FROM a\nRUN pip install c==1 e\nRUN pip install c==2 && pip install c\nRUN pip uninstall -y e",
    );
    assert_eq!(
        import(&root, "Dockerfile"),
        (json!({"base": "a", "pip": ["c==2"]}), lines("Dockerfile", &[2, 4]))
    );
}

#[test]
fn packages_that_are_marked_for_removal_are_not_kept() {
    let root = Root::isolated();
    root.write(
        "Dockerfile",
        "FROM a\nRUN echo 'APT::Install-Recommends \"0\";' >/etc/apt/apt.conf.d/no\n\
        RUN apt-get install kept && saved=$(apt-mark showmanual)  && apt-get install gcc libx \\\n\
        && apt-mark auto '.*' && apt-mark manual $saved libx && apt-get purge --auto-remove",
    );
    assert_eq!(
        import(&root, "Dockerfile"),
        (json!({"base": "a", "apt": ["kept", "libx"]}), lines("Dockerfile", &[2, 3]))
    );
}

#[test]
fn a_named_channel_does_not_displace_the_default_one() {
    let root = Root::isolated();
    for (option, channels) in [("", json!(["bio", "conda-forge"])), ("--override-channels", json!(["bio"]))] {
        root.write("Dockerfile", format!("FROM a\nRUN conda install -c bio {option} b"));
        assert_eq!(import(&root, "Dockerfile").0["conda"]["channels"], channels);
    }
}

#[test]
fn arguments_and_the_stage_can_be_chosen() {
    let root = Root::isolated();
    root.write(
        "Dockerfile",
        "ARG BASE\nFROM $BASE AS one\nARG V\nRUN pip install a b==$V\nFROM other\nRUN pip install c",
    );
    assert_eq!(import(&root, "Dockerfile"), (json!({"base": "other", "pip": ["c"]}), "Dockerfile:2".into()));
    assert_eq!(
        import(&root, "Dockerfile --target one"),
        (json!({"pip": ["a"]}), lines("Dockerfile", &[2, 4, 5]))
    );
    let (file, _) = import(&root, "Dockerfile --target one --build-arg BASE=x:1 --build-arg V=2");
    assert_eq!(file, json!({"base": "x:1", "pip": ["a", "b==2"]}));
}

#[test]
fn an_imported_dockerfile_locks_untouched_and_nothing_in_it_runs() {
    let root = Root::isolated();
    root.publish("pip: [{name: a, requires: [b]}, {name: b}, {name: b, version: 2}]");
    root.write("needs/all.txt", "a\n-c ../limits.txt").write("limits.txt", "b<2");
    root.write(
        "docker/Dockerfile",
        "FROM a\nWORKDIR /app\nCOPY . .\nRUN touch /ran $(touch /ran); cd needs && pip install -r all.txt",
    );
    root.sh("underlay import docker/Dockerfile")
        .says("docker/Dockerfile:4: The command `touch`.")
        .says("Next, run `underlay lock`.");
    assert!(!root.has("/ran"));
    // The base is the one thing that is out of reach here.
    root.sh("sed -i /^base:/d packages.yml");
    assert_eq!(root.sh("underlay lock --format json").locked(), ["pip a 1 pip", "pip b 1 pip"]);
}

#[test]
fn credentials_are_not_printed() {
    let root = Root::isolated();
    root.write("requirements.txt", "-i https://me:hunter2@index.test/\na\n--proxy me:hunter2@proxy.test\nhunter2@x.test/b\nc @@ https://hunter2@x.test");
    root.sh("underlay import requirements.txt").omits("hunter2").says("has a password or a token");
    assert_eq!(import(&root, "requirements.txt").1, lines("requirements.txt", &[3, 4, 5]));
    root.write("pyproject.toml", "[project]\npassword = hunter2");
    root.attempt("underlay import pyproject.toml --out-file new.yml")
        .fails()
        .says("pyproject.toml:2 is not valid TOML")
        .omits("hunter2");
}

#[test]
fn nothing_is_overwritten_and_a_refusal_writes_nothing() {
    let root = with_samples();
    root.write("packages.yml", "mine")
        .write("empty.txt", "--pre")
        .write("notes.md", "a")
        .sh("ln -s gone link.yml");
    for command in ["init", "import apt.txt", "import apt.txt --out-file link.yml"] {
        root.attempt(&format!("underlay {command}")).fails().says("exists already");
    }
    assert_eq!(root.read("packages.yml"), "mine");
    for (file, cause) in [
        ("empty.txt", "empty.txt:1: The option `--pre`"),
        ("notes.md", "no kind of file"),
        ("gone", "does not exist"),
    ] {
        root.attempt(&format!("underlay import {file} --out-file new.yml")).fails().says(cause);
    }
    assert!(!root.has("new.yml") && !root.has("gone"));
}

#[test]
fn init_writes_a_valid_file_and_names_what_could_be_imported() {
    let root = Root::isolated();
    root.attempt("underlay init --base 'no image'").fails();
    root.sh("underlay init --base debian:13-slim").says("run `underlay lock`").omits("import");
    let expected = json!({"base": "debian:13-slim", "apt": [], "conda": [], "pip": [], "r": []});
    assert_eq!(parse_yaml(&root.read("packages.yml")), expected);

    root.sh("rm packages.yml; touch Dockerfile requirements.txt notes.txt ci.yml");
    root.sh("underlay init").says("To start from `Dockerfile` and `requirements.txt` instead");
    root.sh("underlay check --strict");
}
