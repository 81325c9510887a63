//! Builds real images twice on each engine, on two machines that share only the package file and its lockfile.
//!
//! Arguments choose cases and engines by name. The second machine builds in another directory, with another umask and time zone.

use std::process::{Command, ExitCode};
use std::time::Instant;

use underlay_tests::{Builder, Engine, Root};

const README_EXAMPLE: &str =
    r"sed -n '/^```yaml/,/^```/p' /checkout/README.md | sed '/```/d; s/^base: .*/base: oci:base/'";
const SYSTEM_PYTHON: &str = "/usr/bin/python3 -B - /usr/lib/python3* /usr/local/lib";

/// Both builds are on one day, so their digests could not show this.
const NOTHING_OF_TODAY: &str = r#"if grep -rlF -e "$(date +%F)" /build_info /etc /opt /var; then exit 1; fi"#;

struct Case {
    name: &'static str,
    system: &'static str,
    /// Prints the package file.
    file: &'static str,
    /// Runs in the image.
    check: &'static str,
    /// The start of the command that checks its bytecode.
    python: &'static str,
}

const CASES: [Case; 5] = [
    Case { name: "readme", system: "/bare", file: README_EXAMPLE, check: "python3 -c 'import pandas'", python: SYSTEM_PYTHON },
    Case { name: "readme-13", system: "/bare13", file: README_EXAMPLE, check: "python3 -c 'import pandas'", python: SYSTEM_PYTHON },
    Case {
        name: "workload",
        system: "/bare",
        file: "echo 'base: oci:base'; cat /checkout/tests/workload/data-science.yml",
        check: "$PYTHON3_VERSION -c 'import pandas, sklearn'; git --version",
        python: SYSTEM_PYTHON,
    },
    Case {
        name: "hard",
        system: "/bare",
        file: "cat /checkout/tests/workload/images/hard.yml",
        check: "python3 -c 'import docopt, netifaces'; Rscript -e 'library(xml2); print(help(read_xml))' >/dev/null
                keytool -list -cacerts -storepass changeit | grep -c trustedCertEntry
                fc-cache -v /usr/share/fonts | grep 'dejavu: skipping, existing cache is valid'
                if command -v gcc; then exit 1; fi",
        python: SYSTEM_PYTHON,
    },
    Case {
        name: "conda",
        system: "/bare",
        file: "cat /checkout/tests/workload/images/conda.yml",
        check: "/opt/conda/bin/python -B -c 'import contourpy, requests'; /opt/underlay/cells/lint/bin/pyflakes --version",
        python: "/opt/conda/bin/python -B - /opt/conda/lib/python3.12 /opt/underlay",
    },
];

fn main() -> ExitCode {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let is_chosen = |name: &str, all: &[String]| {
        arguments.contains(&name.into()) || !all.iter().any(|own| arguments.contains(own))
    };
    let engines = [Engine::Buildah, Engine::BuildKit];
    let (engine_names, case_names) =
        (engines.map(|engine| format!("{engine:?}")), CASES.map(|case| case.name.to_owned()));
    let mut status = ExitCode::SUCCESS;
    for case in CASES.iter().filter(|case| is_chosen(case.name, &case_names)) {
        let project = locked(case);
        for engine in engines.into_iter().filter(|engine| is_chosen(&format!("{engine:?}"), &engine_names)) {
            let start = Instant::now();
            let outcome = build_twice(case, &project, engine).inspect_err(|_| status = ExitCode::FAILURE);
            let (Ok(report) | Err(report)) = outcome;
            println!("{} on {engine:?}, {} s: {report}", case.name, start.elapsed().as_secs());
        }
    }
    status
}

/// A machine whose `/work` has the base, the package file and its lockfile.
fn locked(case: &Case) -> Root {
    let root = Root::online();
    match case.name {
        "workload" => {
            root.with_image_tools("workload_history /tmp/history.tgz; real_base /bare /tmp/history.tgz")
        }
        _ => root.with_image_tools(&format!("real_base {}", case.system)),
    };
    if case.name == "hard" {
        root.sh("python3 /fixtures/cran_from_debian.py /work/cran xml2");
    }
    root.release_as_micromamba("#!/bin/false")
        .sh(&format!("({}) >packages.yml; cp -r /srv/github .", case.file));
    root.underlay("lock").succeeds();
    root
}

fn build_twice(case: &Case, project: &Root, engine: Engine) -> Result<String, String> {
    let build_after = |preparation: &str| {
        let builder = Builder::online(engine);
        let copied = Command::new("cp").arg("-r").arg(project.path(".")).arg(builder.path(".")).status();
        assert!(copied.is_ok_and(|status| status.success()), "cannot copy the project");
        let build = "SOURCE_DATE_EPOCH=1750000000 underlay build --package-file packages.yml --mirror https://github.com=file:///work/github";
        let digest = builder
            .sh(&format!("{preparation}; {build} --format json --tag image --output oci:out"))
            .digest();
        (builder, digest, build)
    };
    let (_, first, _) = build_after("true");
    let (builder, second, build) = build_after(
        "umask 077; export TZ=Pacific/Kiritimati; mkdir /elsewhere; mv base packages.* /elsewhere; cd /elsewhere",
    );
    if first != second {
        let verified = builder.attempt(&format!("cd /elsewhere; {build} --verify --quiet"));
        return Err(format!("{first} and {second} differ\n{}", verified.stderr));
    }
    builder.run_in("image", case.check);
    builder.run_in("image", NOTHING_OF_TODAY);
    let script = format!("{} <<'END'\n{}END", case.python, builder.read("/fixtures/valid_bytecode.py"));
    Ok(format!("one digest, and {}", builder.run_in("image", &script).stdout.trim()))
}
