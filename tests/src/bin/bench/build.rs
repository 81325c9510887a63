//! `build` of the workload, beside a hand-written Dockerfile on the same engine.
//!
//! The statistic is the median, over the rounds, of the Dockerfile's time divided by ours in the same round.

use std::time::Instant;

use underlay_tests::{Builder, Engine, build_directory};

use crate::median;

const BASE: &str = "127.0.0.1:45020/base:1";
const CHANGE_A_PIN: &str = "sed -i s/2.32.3/2.32.2/ packages.yml pip/Dockerfile uv/Dockerfile";
const PACKAGES: &str = "dpkg-query -W; pip list --format freeze; find /usr/local -name 'frame.*.pyc' | sort";

/// What one contender took in one round.
struct Measured {
    first_seconds: f64,
    again_seconds: f64,
    megabytes: f64,
    packages: String,
}

pub fn run() {
    assert!(build_directory().ends_with("release"), "benchmarks need `--release`");
    let named = std::env::var("ENGINES").unwrap_or_default();
    println!(
        "| Engine | Dockerfile | First build | After one pin | Their seconds | Our seconds | Their MB | Our MB |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    for engine in [Engine::BuildKit, Engine::ClassicDocker, Engine::NewBuildah, Engine::Buildah] {
        if named.is_empty() || named.split(',').any(|name| name == format!("{engine:?}")) {
            compare_on(&prepared(engine));
        }
    }
}

fn prepared(engine: Engine) -> Builder {
    let builder = Builder::online(engine);
    builder.with_image_tools("workload_history /tmp/history.tgz");
    builder
        .real_base("/bare", &["/tmp/history.tgz"])
        .with_image_tools(&format!("registry 45020; push base:1 {BASE}"));
    builder.sh(&format!(
        r#"mkdir -p start/{{pip,uv}}; cd start
           (echo 'base: {BASE}'; cat /checkout/tests/workload/data-science.yml) >packages.yml
           underlay lock --package-file packages.yml
           cp /checkout/tests/workload/data-science.Dockerfile pip/Dockerfile
           cp /tools/opt/peers/bin/uv uv/uv
           sed '/^RUN/s|RUN|RUN --mount=type=bind,target=/mnt|
                s|pip install --no-cache-dir|/mnt/uv pip install --no-cache --system --compile-bytecode|' pip/Dockerfile >uv/Dockerfile"#
    ));
    builder
}

fn compare_on(builder: &Builder) {
    let contenders = ["underlay", "pip", "uv"];
    let mut all: [Vec<Measured>; 3] = Default::default();
    for round in 0..crate::rounds(3) {
        // Each goes first in turn.
        for index in (0..contenders.len()).map(|offset| (round + offset) % contenders.len()) {
            all[index].push(measure(builder, contenders[index]));
        }
    }
    let [ours, others @ ..] = &all;
    for (name, theirs) in contenders[1..].iter().zip(others) {
        assert_eq!(theirs[0].packages, ours[0].packages, "the image with {name} has other packages");
        let ratio = |time: fn(&Measured) -> f64| {
            median(theirs.iter().zip(ours).map(|(a, b)| time(a) / time(b)).collect())
        };
        println!(
            "| {:?} | {name} | {:.2} | {:.2} | {} | {} | {:.0} | {:.0} |",
            builder.engine,
            ratio(|measured| measured.first_seconds),
            ratio(|measured| measured.again_seconds),
            seconds(theirs),
            seconds(ours),
            theirs[0].megabytes,
            ours[0].megabytes
        );
    }
}

/// Each starts with the base at hand and nothing else. Our time for the changed pin includes `lock`.
fn measure(builder: &Builder, contender: &str) -> Measured {
    builder.forget_everything().sh("cp -r start/* .");
    let own_build = builder.own_build();
    let (build, before_again) = if contender == "underlay" {
        builder.write(
            "empty.yml",
            format!("base: {BASE}\nbuild_steps: [{{name: s, phases: [{{name: p, variables: {{A: b}}}}]}}]"),
        );
        builder.sh("underlay lock --package-file empty.yml; underlay build --package-file empty.yml");
        (
            "underlay build --package-file packages.yml --tag image".into(),
            "underlay lock --package-file packages.yml",
        )
    } else {
        builder.write("empty/Dockerfile", format!("FROM {BASE}\nRUN true")).sh(&format!("{own_build} empty"));
        (format!("{own_build} --tag image {contender}"), "true")
    };
    let time = |script: &str| {
        let start = Instant::now();
        builder.sh(script).and(start.elapsed().as_secs_f64())
    };
    let first_seconds = time(&build);
    builder.sh(CHANGE_A_PIN);
    let again_seconds = time(&format!("{before_again}; {build}"));
    let packages = builder.run_in("image", PACKAGES).says("requests==2.32.2").stdout;
    Measured { first_seconds, again_seconds, megabytes: megabytes(builder), packages }
}

/// The sum of the image's layers, unpacked.
fn megabytes(builder: &Builder) -> f64 {
    let sizes = builder.sh(match builder.engine {
        Engine::Buildah | Engine::NewBuildah => {
            "skopeo inspect --raw containers-storage:localhost/image | grep -oP '\"size\":\\K\\d+'"
        }
        _ => "docker history --human=false --format '{{.Size}}' image",
    });
    sizes.stdout.lines().filter_map(|size| size.parse::<f64>().ok()).sum::<f64>() / 1e6
}

fn seconds(rounds: &[Measured]) -> String {
    let each =
        rounds.iter().map(|round| format!("{:.0} and {:.0}", round.first_seconds, round.again_seconds));
    Vec::from_iter(each).join(", ")
}
