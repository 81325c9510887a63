//! The library as a new program uses it, and as a program written for the first release does.

use std::cell::Cell;
use std::collections::HashMap;
use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use underlay::lockfile::Locking;
use underlay::package_file::Document;
use underlay::resolver::solver::{Catalog, Solver, Universe};
use underlay::resolver::{Adviser, Problem};
use underlay::{ConflictKind, ErrorKind, Project, Result, Session, Settings, TargetSystem};
use underlay_plugin_api::resolve::{Candidate, Demand, Matches, Relations, Requirement, Standing};

/// A target with an R, and a repository of `aa` 1.0 and `bb` 1.0 in the same folder.
struct Scene(tempfile::TempDir);

impl Scene {
    fn new(package: &str) -> Self {
        let scene = Self(tempfile::tempdir().unwrap());
        let hash = "0".repeat(64);
        let index = format!(
            "Package: aa\nVersion: 1.0\nImports: bb\nSHA256: {hash}\n\nPackage: bb\nVersion: 1.0\nSHA256: {hash}\n"
        );
        scene.write("repository/src/contrib/PACKAGES", &index);
        for name in ["aa", "bb"] {
            scene.write(&format!("repository/src/contrib/{name}_1.0.tar.gz"), name);
        }
        scene.write("root/usr/lib/R/bin/Rscript", "\x7fELF");
        std::fs::set_permissions(scene.path("root/usr/lib/R/bin/Rscript"), Permissions::from_mode(0o755))
            .unwrap();
        scene.write(
            "root/usr/lib/R/library/base/DESCRIPTION",
            "Package: base\nVersion: 4.2.2\nPriority: base\n",
        );
        scene.write("root/usr/lib/R/library/base/Meta/package.rds", "");
        let phases = format!(
            "[{{name: r, tools: {{r_binary_path: /usr/lib/R/bin/Rscript}}}}, {{name: libraries, r: {{packages: [{package}]}}}}]"
        );
        scene.write("packages.yml", &format!("build_steps: [{{name: only, phases: {phases}}}]\n"));
        scene
    }

    fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(path)
    }

    fn write(&self, path: &str, text: &str) {
        std::fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        std::fs::write(self.path(path), text).unwrap();
    }

    fn settings(&self) -> Settings {
        let mirror = format!("https://cloud.r-project.org=file://{}", self.path("repository").display());
        Settings {
            cache_dir: Some(self.path("cache")),
            mirrors: vec![mirror.parse().unwrap()],
            is_offline: true,
            ..Settings::default()
        }
    }

    fn session(&self) -> Session {
        Session::open_for(TargetSystem::in_directory(self.path("root"), "aarch64").unwrap(), &self.settings())
            .unwrap()
    }
}

#[test]
fn a_program_opens_locks_and_inspects_a_file() {
    let scene = Scene::new("{name: aa, version: '1.0'}");
    let session = scene.session();
    let project = Project::open(&session, scene.path("packages.yml")).unwrap();
    assert_eq!(project.steps(), ["only"]);
    assert_eq!(project.locked_packages().unwrap_err().kind, ErrorKind::NotFound);
    assert_eq!(project.conflicts().unwrap(), []);

    let packages = project.lock().unwrap();
    assert_eq!(Vec::from_iter(packages.iter().map(|package| &package.name)), ["aa", "bb"]);
    assert_eq!(project.locked_packages().unwrap(), packages);
    assert!(std::fs::read_to_string(scene.path("packages.lock")).unwrap().contains("aarch64"));

    let listing = underlay::reports::installed_packages(&session).map(drop);
    for refused in [project.install("only"), project.install_locked("only"), listing] {
        assert!(refused.unwrap_err().to_string().contains("only a directory"));
    }
}

#[test]
fn a_program_locks_for_a_base_and_its_platforms() {
    let scene = Scene::new("{name: bb, version: '1.0'}");
    let session = Session::open(&scene.settings(), None).unwrap();
    let platforms = ["linux/amd64", "linux/arm64"].map(|name| name.parse().unwrap());
    let project = Project::open(&session, scene.path("packages.yml")).unwrap();
    let project = project.with_base("rootfs:root").unwrap().with_platforms(platforms.clone());
    let packages = project.lock().unwrap();
    assert_eq!(Vec::from_iter(packages.iter().map(|package| package.platform.clone())), platforms);
    assert_eq!(project.locked_packages().unwrap(), packages);

    // A program from before there were platforms reads its own, and leaves the other when it writes.
    let mut own = underlay::lockfile::Lockfile::open(&scene.path("packages.lock")).unwrap();
    assert!(own.platform.ends_with(std::env::consts::ARCH));
    own.steps.clear();
    own.write(&scene.path("packages.lock")).unwrap();
    assert!(std::fs::read_to_string(scene.path("packages.lock")).unwrap().contains("bb_1.0.tar.gz"));
}

#[test]
fn a_program_gets_conflicts_as_data() {
    let scene = Scene::new("{name: cc, version: '1.0'}");
    let session = scene.session();
    let project = Project::open(&session, scene.path("packages.yml")).unwrap();
    assert_eq!(project.conflicts().unwrap()[0].kind, ConflictKind::Missing);
    assert_eq!(project.lock().unwrap_err().kind, ErrorKind::Conflict);
}

#[test]
fn a_released_adviser_still_sees_and_changes_the_demands() {
    struct Dropping(Cell<bool>);
    impl Adviser for Dropping {
        fn advise(&self, problem: &Problem, demands: &mut [Demand]) -> Result {
            self.0.set(problem.environment.key == "r" && problem.solver.solve(demands)?.is_err());
            problem.solver.universe.load("bb", &[0])?;
            demands[0].requirement = Requirement::new("bb", [Matches::new("bb", [0])]);
            Ok(())
        }
    }
    let scene = Scene::new("{name: cc, version: '1.0'}");
    let session = scene.session();
    let document = Document::open(&scene.path("packages.yml"), &session.plugins).unwrap();
    let locking = Locking::new(&session, &document.path, None, &[]).unwrap();
    assert_eq!(locking.resolve(&document, None).unwrap().unwrap_err()[0].ecosystem, "r");

    let adviser = Dropping(Cell::new(false));
    let lockfile = locking.resolve(&document, Some(&adviser)).unwrap().unwrap();
    assert!(adviser.0.get());
    assert_eq!(Vec::from_iter(lockfile.packages().map(|(.., package)| &package.name)), ["bb"]);
}

#[test]
fn the_released_solver_still_takes_favourites_and_names_failed_demands() {
    struct TwoVersions;
    impl Catalog for TwoVersions {
        fn candidates(&self, _: &str) -> Result<Vec<Candidate>> {
            Ok(["2", "1"].map(|version| Candidate::new(version, Standing::Available)).into())
        }

        fn relations(&self, _: &str, _: usize) -> Result<Relations> {
            Ok(Relations::default())
        }
    }
    let demand = |positions: &[usize]| {
        Demand::new(0, None, Requirement::new("a", [Matches::new("a", positions.iter().copied())]))
    };
    let universe = Universe::new(&TwoVersions);
    let favoured = HashMap::from([("a".into(), ("1".into(), String::new()))]);
    let solver = Solver { universe: &universe, favoured: &favoured, ignores_installed: false };

    let either = demand(&[0, 1]);
    let solution = solver.solve(std::slice::from_ref(&either)).unwrap().unwrap();
    assert_eq!(universe.candidate(solution.meeting(&universe, &either.requirement)[0]).version, "1");
    let (_, failures) = solver.solve_around_conflicts(&[either, demand(&[0]), demand(&[1])]).unwrap();
    assert_eq!(failures[0].demands, [1, 2].into());
}
