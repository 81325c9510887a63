//! conda and pip in one environment: against brute force, across steps, and with `update`.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::{Value, json};
use underlay_tests::{DECLARE_CONDA_PYTHON, MICROMAMBA, Root};

const CASES: usize = 100;
const VERSIONS: usize = 3;
/// Libraries below this number are on the Python index alone. The others are in conda too, under another name.
const FIRST_SHARED: usize = 3;
const LIBRARIES: usize = 7;

/// The versions from `least` to `most` of one library.
#[derive(Clone, Copy, Debug)]
struct Wanted {
    library: usize,
    least: usize,
    most: usize,
}

#[derive(Debug)]
struct Release {
    needs: Vec<Wanted>,
    needs_old_python: bool,
}

#[derive(Debug)]
struct Case {
    number: usize,
    /// By library, and then by version from 1.
    releases: Vec<Vec<Release>>,
    of_conda: Vec<Wanted>,
    of_pip: Vec<Wanted>,
}

/// The version of each library that is installed.
type Choice = BTreeMap<usize, usize>;

impl Wanted {
    fn random(random: &mut Rng, library: usize) -> Self {
        let bound = random.usize(1..=VERSIONS);
        let (least, most) = [(1, bound), (bound, VERSIONS), (bound, bound)][random.usize(..3)];
        Self { library, least, most }
    }

    fn bounds(self) -> String {
        format!(">={},<={}", self.least, self.most)
    }

    fn is_met_by(self, choice: &Choice) -> bool {
        choice.get(&self.library).is_some_and(|version| (self.least..=self.most).contains(version))
    }
}

impl Case {
    fn random(random: &mut Rng, number: usize) -> Self {
        let mut release = |library: usize| {
            let needed = Vec::from_iter((library + 1..LIBRARIES).filter(|_| random.usize(..4) == 0));
            Release {
                needs: needed.into_iter().map(|other| Wanted::random(random, other)).collect(),
                needs_old_python: library < FIRST_SHARED && random.usize(..5) == 0,
            }
        };
        let releases =
            (0..LIBRARIES).map(|library| (0..VERSIONS).map(|_| release(library)).collect()).collect();
        let mut wanted = |libraries: [std::ops::Range<usize>; 2]| {
            Vec::from(libraries.map(|range| {
                let library = random.usize(range);
                Wanted::random(random, library)
            }))
        };
        Self {
            number,
            releases,
            of_conda: wanted([FIRST_SHARED..5, 5..LIBRARIES]),
            of_pip: wanted([0..FIRST_SHARED, FIRST_SHARED..LIBRARIES]),
        }
    }

    fn conda_name(&self, library: usize) -> String {
        format!("c{}-{library}", self.number)
    }

    fn pip_name(&self, library: usize) -> String {
        format!("p{}-{library}", self.number)
    }

    fn publish(&self, conda: &mut Vec<Value>, pip: &mut Vec<Value>) {
        for (library, releases) in self.releases.iter().enumerate() {
            for (version, Release { needs, needs_old_python }) in (1..).zip(releases) {
                let requires =
                    Vec::from_iter(needs.iter().map(|need| self.pip_name(need.library) + &need.bounds()));
                let python = if *needs_old_python { "<3.12" } else { ">=3" };
                pip.push(json!({"name": self.pip_name(library), "version": version, "requires": requires, "python": python}));
                if library >= FIRST_SHARED {
                    let depends = needs
                        .iter()
                        .map(|need| format!("{} {}", self.conda_name(need.library), need.bounds()));
                    conda.push(json!({
                        "name": self.conda_name(library), "version": version, "channel": format!("c{}", self.number),
                        "depends": Vec::from_iter(depends.chain(["python".into()])),
                        "purls": [format!("pkg:pypi/{}", self.pip_name(library))],
                    }));
                }
            }
        }
    }

    fn write(&self, root: &Root) {
        let entries = |list: &[Wanted], name: fn(&Self, usize) -> String| {
            Vec::from_iter(
                list.iter()
                    .map(|wanted| json!({"name": name(self, wanted.library), "version": wanted.bounds()})),
            )
        };
        let conda = json!({"channels": [format!("c{}", self.number), "main"], "packages": entries(&self.of_conda, Self::conda_name)});
        let pip = json!({"packages": entries(&self.of_pip, Self::pip_name)});
        root.phases(&[MICROMAMBA, &format!("conda: {conda}"), DECLARE_CONDA_PYTHON, &format!("pip: {pip}")]);
        root.sh("rm -f packages.lock");
    }

    fn is_valid(&self, demands: &[Wanted], choice: &Choice, has_old_python: bool) -> bool {
        let releases = || choice.iter().map(|(library, version)| &self.releases[*library][version - 1]);
        demands
            .iter()
            .chain(releases().flat_map(|release| &release.needs))
            .all(|wanted| wanted.is_met_by(choice))
            && (has_old_python || releases().all(|release| !release.needs_old_python))
    }

    /// Having more libraries breaks nothing but their own needs, so each is tried in every version and absent.
    fn has_solution(&self, demands: &[Wanted], has_old_python: bool) -> bool {
        let base = VERSIONS + 1;
        (0..base.pow(LIBRARIES as u32)).any(|number| {
            let versions = (0..LIBRARIES).map(|library| (library, number / base.pow(library as u32) % base));
            self.is_valid(demands, &versions.filter(|(_, version)| *version > 0).collect(), has_old_python)
        })
    }

    fn check_answer(&self, rows: &[String]) {
        let choice = |start: &str| -> Choice {
            let own = rows
                .iter()
                .filter_map(|row| row.strip_prefix(&format!("{start}{}-", self.number))?.split_once(' '));
            own.map(|(library, version)| (library.parse().unwrap(), version.parse().unwrap())).collect()
        };
        let (of_conda, mut all) = (choice("conda c"), choice("pip p"));
        assert!(self.is_valid(&self.of_conda, &of_conda, true), "conda's part of {rows:?} in {self:?}");
        assert!(
            all.keys().all(|library| !of_conda.contains_key(library)),
            "one is twice in {rows:?} of {self:?}"
        );
        all.extend(of_conda);
        let has_old_python = rows.contains(&"conda python 3.11.0".into());
        assert!(self.is_valid(&self.of_pip, &all, has_old_python), "{rows:?} in {self:?}");
    }

    /// The lines that a conflict names must have no solution by themselves. Says whether both sections have one.
    fn check_conflict(&self, conflict: &Value, has_old_python: bool) -> bool {
        let named = |list: &[Wanted], name: fn(&Self, usize) -> String| {
            let parties = || {
                conflict["demands"].as_array().unwrap().iter().map(|party| party["demand"].as_str().unwrap())
            };
            let is_named =
                |wanted: &Wanted| parties().any(|demand| demand.starts_with(&name(self, wanted.library)));
            Vec::from_iter(list.iter().copied().filter(is_named))
        };
        let sides = [named(&self.of_conda, Self::conda_name), named(&self.of_pip, Self::pip_name)];
        assert!(!self.has_solution(&sides.concat(), has_old_python), "{conflict} in {self:?}");
        sides.iter().all(|side| !side.is_empty())
    }
}

#[test]
fn joint_answers_and_their_absence_agree_with_brute_force() {
    let mut random = Rng::with_seed(1);
    // The solver's own tests have the cases in which one side fails by itself.
    let sides_are_solvable =
        |case: &Case| case.has_solution(&case.of_conda, true) && case.has_solution(&case.of_pip, true);
    let cases = Vec::from_iter(
        (0..).map(|number| Case::random(&mut random, number)).filter(sides_are_solvable).take(CASES),
    );
    let mut conda =
        Vec::from(["3.11.0", "3.12.0"].map(|version| json!({"name": "python", "version": version})));
    let mut pip = Vec::new();
    cases.iter().for_each(|case| case.publish(&mut conda, &mut pip));
    let root = Root::isolated();
    root.publish(&json!({"conda": conda, "pip": pip}).to_string());

    let (mut retreats, mut joint_conflicts) = (0, 0);
    for case in &cases {
        case.write(&root);
        let run = root.underlay("lock --format json");
        if case.has_solution(&[&case.of_conda[..], &case.of_pip].concat(), true) {
            retreats += usize::from(run.stderr.contains("without c"));
            case.check_answer(&run.succeeds().locked());
        } else {
            run.fails().says("conflict");
            let report = root.underlay("conflicts --format json").fails().json();
            // The first holds for every Python, and the others for the newest.
            for (position, conflict) in report["conflicts"].as_array().unwrap().iter().enumerate() {
                joint_conflicts += usize::from(case.check_conflict(conflict, position == 0));
            }
        }
    }
    assert!(retreats >= 10 && joint_conflicts >= 10, "the cases are too easy: {retreats}, {joint_conflicts}");
}

const NUMPY: &str = "conda: [{name: python, version: 3.11.2, real: true}, {name: numpy, dist: numpy}, {name: numpy, version: 2, dist: numpy}]
pip: [{name: a, version: 2, requires: ['numpy>=2']}, {name: a, requires: ['numpy<2']}, {name: numpy}, {name: numpy, version: 2}]";

#[test]
fn what_an_installed_step_brought_binds_a_later_one() {
    let root = Root::isolated();
    root.publish(NUMPY);
    let first = [MICROMAMBA, "conda: {channels: [main], packages: [{name: numpy}]}", DECLARE_CONDA_PYTHON];
    root.steps(&[&first]).install("s0").succeeds();

    assert_eq!(root.steps(&[&first, &["pip: {packages: [{name: a}]}"]]).lock(""), ["pip a 2 s1"]);
    let old = "pip: {packages: [{name: a, version: 1}]}";
    root.steps(&[&first, &[old]]).underlay("lock").fails().says_in_order(&[
        "history/s0 asks for `numpy`, in the installed step",
        "asks for `a==1`",
        "conda has installed `numpy` 2",
        "list `numpy` in an earlier conda phase",
    ]);
    root.steps(&[&first, &["conda: {packages: [{name: numpy}]}", old]]);
    assert_eq!(root.lock(""), ["conda numpy 1 s1", "pip a 1 s1"]);
    root.install("s1 --locked").succeeds();
    root.sh("/opt/conda/bin/python -c 'import numpy; numpy.main()'").prints("conda 1");
}

#[test]
fn what_pip_has_installed_steers_a_later_conda_step() {
    let root = Root::isolated();
    root.publish(NUMPY);
    let python = "conda: {channels: [main], packages: [{name: python}]}";
    let first = [MICROMAMBA, python, DECLARE_CONDA_PYTHON, "pip: {packages: [{name: a, version: 1}]}"];
    root.steps(&[&first]).install("s0").succeeds();

    assert_eq!(root.steps(&[&first, &["conda: {packages: [{name: numpy}]}"]]).lock(""), ["conda numpy 1 s1"]);
    root.steps(&[&first, &["conda: {packages: [{name: numpy, version: 2}]}"]]);
    root.underlay("lock")
        .fails()
        .says_in_order(&["asks for `numpy=2`", "asks for `a==1`, in the installed step"]);
}

#[test]
fn update_moves_no_pin_that_conda_can_meet_and_repairs_a_joint_conflict() {
    let root = Root::isolated();
    root.publish(NUMPY);
    let write = |numpy: &str| {
        let conda = format!("conda: {{channels: [main], packages: [{numpy}]}}");
        root.phases(&[
            MICROMAMBA,
            &conda,
            DECLARE_CONDA_PYTHON,
            "pip: {packages: [{name: a, version: ==1}]}",
        ]);
        root.read("packages.yml")
    };
    let before = write("{name: numpy}");
    root.underlay("update").succeeds();
    assert_eq!(root.read("packages.yml"), before);

    write("{name: numpy, version: =2}");
    root.underlay("lock").fails();
    root.underlay("update").succeeds();
    assert_eq!(root.lock("").len(), 3);
}

#[test]
fn a_package_counts_the_same_before_and_after_it_is_installed() {
    let root = Root::isolated();
    root.publish(
        r#"conda:
- {name: python, version: 3.11.2, real: true}
- {name: python_abi, depends: [python]}
- {name: bare, version: 3, depends: [python_abi], files: {lib/python3.11/site-packages/bare.py: ''}}
- {name: zero, version: 3, depends: [python], files: {lib/python3.11/site-packages/zero-0.0.0.dist-info/METADATA: "Name: zero\nVersion: 0.0.0\n"}}
- name: tz
  version: 2024b
  depends: [python]
  purls: ['pkg:pypi/tzdata']
  files: {lib/python3.11/site-packages/tzdata-2024.2.dist-info/METADATA: "Name: tzdata\nVersion: 2024.2\n"}
pip: [{name: a, requires: [bare, zero>=1, tzdata>=2024.1]}, {name: bare, version: 3}, {name: bare, version: 4}, {name: zero, version: 4}]"#,
    );
    let conda = "conda: {channels: [main], packages: [{name: bare}, {name: zero}, {name: tz}]}";
    root.steps(&[&[MICROMAMBA, conda, DECLARE_CONDA_PYTHON], &["pip: {packages: [{name: a}]}"]]);
    assert_eq!(
        Vec::from_iter(root.lock("").into_iter().filter(|row| row.starts_with("pip"))),
        ["pip a 1 s1"]
    );
    root.install("s0 --locked").succeeds().and(root.sh("rm packages.lock"));
    assert_eq!(root.lock(""), ["pip a 1 s1"]);
    root.install("s1 --locked").succeeds();
}

#[test]
fn a_later_conda_step_does_not_move_python_from_under_pips_packages() {
    let root = Root::isolated();
    root.publish(
        "conda:
- {name: python, version: 3.11.2, real: true}
- {name: python, version: 3.12.0, build_number: 1, track_features: late}
- {name: new, version: 2, depends: ['python >=3.12']}
- {name: new, depends: [python]}
pip: [{name: c}]",
    );
    let python = "conda: {channels: [main], packages: [{name: python}]}";
    let first = [MICROMAMBA, python, DECLARE_CONDA_PYTHON, "pip: {packages: [{name: c}]}"];
    root.steps(&[&first]).install("s0").succeeds();

    assert_eq!(root.steps(&[&first, &["conda: {packages: [{name: new}]}"]]).lock(""), ["conda new 1 s1"]);
    let newest = "conda: {packages: [{name: new, version: 2}]}";
    root.steps(&[&first, &[newest]])
        .underlay("lock")
        .fails()
        .says_in_order(&["`c`, in the installed step", "list them again"]);
    let rows = root.steps(&[&first, &[newest, "pip: {packages: [{name: c}]}"]]).lock("");
    assert_eq!(rows, ["conda new 2 s1", "conda python 3.12.0 s1", "pip c 1 s1"]);
}

#[test]
fn a_step_cannot_count_on_a_version_that_only_a_later_step_brings() {
    let root = Root::isolated();
    root.publish(NUMPY);
    let first = [MICROMAMBA, "conda: {channels: [main], packages: [{name: numpy}]}", DECLARE_CONDA_PYTHON];
    root.steps(&[&first]).install("s0").succeeds();
    root.steps(&[
        &first,
        &["pip: {packages: [{name: a, version: 1}]}"],
        &["conda: {packages: [{name: python}]}"],
    ]);
    root.underlay("lock")
        .fails()
        .says_in_order(&["asks for `a==1`", "replaces the installed `numpy` 2 only in step `s2`"]);
}

#[test]
fn nothing_is_left_of_pips_copy_once_conda_has_replaced_it() {
    let root = Root::isolated();
    root.publish(
        &NUMPY.replace(
            "{name: numpy, version: 2}]",
            "{name: numpy, version: 2, files: {numpy/new/only.py: ''}}]",
        ),
    );
    let python = "conda: {channels: [main], packages: [{name: python}]}";
    let first = [MICROMAMBA, python, DECLARE_CONDA_PYTHON, "pip: {packages: [{name: numpy}]}"];
    root.steps(&[&first]).install("s0").succeeds();
    root.steps(&[&first, &["conda: {packages: [{name: numpy, version: 1}]}"]]).lock("");
    root.install("s1 --locked").succeeds();
    root.sh("cd /opt/conda/lib/python3.11/site-packages; find numpy* | sort")
        .prints("numpy\nnumpy-1.dist-info\nnumpy-1.dist-info/METADATA\nnumpy/__init__.py");
}

#[test]
fn a_conda_step_locks_offline_with_a_warning_if_pips_packages_cannot_be_checked() {
    let root = Root::isolated();
    root.publish(NUMPY);
    let python = "conda: {channels: [main], packages: [{name: python}]}";
    let first = [MICROMAMBA, python, DECLARE_CONDA_PYTHON, "pip: {packages: [{name: numpy}]}"];
    let second = ["conda: {packages: [{name: numpy, version: 1}]}"];
    root.steps(&[&first[..3], &second]).lock("");
    root.underlay("fetch").succeeds();
    root.sh("rm packages.lock").and(root.steps(&[&first, &second])).install("s0").succeeds();
    root.underlay("lock --offline")
        .succeeds()
        .says("Cannot check that the installed pip packages will still work");
}

#[test]
fn a_lockfile_that_has_pip_overwrite_condas_package_installs_with_a_warning() {
    let root = Root::isolated();
    root.publish(NUMPY);
    let first = [MICROMAMBA, "conda: {channels: [main], packages: [{name: python}]}", DECLARE_CONDA_PYTHON];
    root.steps(&[&first, &["pip: {packages: [{name: numpy}]}"]]).lock("");
    root.install("s0").succeeds();
    root.sh("echo numpy=1 >specs; MAMBA_ROOT_PREFIX=/opt/conda micromamba install --yes --file specs -c http://repo.test/conda/main");
    root.sh("cd /opt/conda/lib/python3.11/site-packages; find numpy* -type f -printf '%p,,\\n' >numpy-1.dist-info/RECORD");
    root.install("s1 --locked")
        .succeeds()
        .says("pip install `numpy` 2 over the 1 that the package `numpy` brought");
}

#[test]
fn update_keeps_to_the_python_that_the_interpreters_path_names() {
    let root = Root::isolated();
    root.publish(
        "conda:
  - {name: python, version: 3.11.0}
  - {name: python, version: 3.12.0}
  - {name: arrow, version: 1, depends: ['python 3.11.*']}
  - {name: arrow, version: 2, depends: ['python 3.12.*']}
pip: [{name: a}]",
    );
    root.phases(&[
        MICROMAMBA,
        "conda: {channels: [main], packages: [{name: python, version: =3.11.0}, {name: arrow, version: =2}]}",
        "tools: {python_binary_path: /opt/conda/bin/python3.11}",
        "pip: {packages: [{name: a}]}",
    ]);
    root.underlay("update").succeeds();
    assert_eq!(root.lock(""), ["conda arrow 1", "conda python 3.11.0", "pip a 1"]);
}
