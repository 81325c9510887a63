//! The plugin against a recording host: what it accepts, and the commands that it runs.

use underlay_plugin_api::json;
use underlay_plugin_api::testing::{RecordingHost, check_conformance, fuzz};

use super::*;

/// The name and the text of each.
type Files<'a> = &'a [(&'a str, &'a str)];

fn checkout_with(files: Files) -> RecordingHost {
    let host = RecordingHost::default().answering("find_spec", "/usr/lib/python3/dist-packages");
    files.iter().fold(host, |host, (name, text)| host.with_file(format!("/src/{name}"), text))
}

fn with_backend(backend: &str) -> String {
    format!("[project]\nname = 'app'\n[build-system]\nbuild-backend = '{backend}'\n")
}

#[test]
fn conforms() {
    check_conformance(&plugin(), &RecordingHost::default(), &[]).unwrap();
}

#[test]
fn only_an_installable_project_is_offered() {
    for (file, text, is_project) in [
        ("pyproject.toml", "[project]\nname = 'a' # make install", true),
        ("pyproject.toml", "[build-system]\nbuild-backend = 'flit_core.buildapi'", true),
        (
            "pyproject.toml",
            "[project]\nname = 'a'\ndescription = 'make install'\n[tool.poe.tasks]\na = 'make install'",
            true,
        ),
        ("pyproject.toml", "# [project]\n[tool.ruff]\nline-length = 99", false),
        ("pyproject.toml", "[project]\nname = 'a'\n[tool.uv]\npackage = false", false),
        ("pyproject.toml", "build-system.build-backend = 'a'\ntool.uv.package = false", true),
        ("setup.py", "from setuptools import setup\nsetup()", true),
        ("setup.cfg", "[metadata]\nname = a\n[options]\npy_modules = a", true),
        ("setup.cfg", "[flake8]\nname = a\n[metadata]\nlicense_file = b", false),
        ("setup.py", "# not setuptools\nprint('setuptools')", false),
    ] {
        let offer = Python.offer(&checkout_with(&[(file, text)]).host(), Path::new("/src")).unwrap();
        assert_eq!(offer.capabilities, Vec::from_iter(is_project.then_some("python-runtime")), "{text}");
    }
}

#[test]
fn beside_another_build_system_the_projects_own_way_wins() {
    const ALONE: &[&str] = &["python-runtime", "make-install"];
    const BOTH: &[&str] = &["python-runtime"];
    const NOT_PYTHON: &[&str] = &[];
    let cmake = ("CMakeLists.txt", "add_library(app a.c)\ninstall(TARGETS app)");
    let (scikit, meson) = (with_backend("scikit_build_core.build"), with_backend("mesonpy"));
    let switched = format!("{scikit}[tool.scikit-build.cmake.define]\nAPP_PYTHON = 'ON'");
    let bindings = ("setup.py", "from setuptools import setup\nsetup(name='app', ext_modules=[a])");
    let plain = ("setup.py", "from setuptools import setup\nsetup(name='app')");
    let cmake_first = ("README.md", "    $ pip install conan\n    $ cmake ..\nFor Python: `pip install app`");
    let running = |code: &str| format!("import setuptools, subprocess\n{code}");
    let cases: &[(Files, &[&str])] = &[
        (&[cmake, ("pyproject.toml", &scikit)], ALONE),
        (&[cmake, ("pyproject.toml", &scikit), cmake_first], ALONE),
        (&[cmake, ("pyproject.toml", &switched)], ALONE),
        (&[cmake, ("pyproject.toml", &switched), cmake_first], NOT_PYTHON),
        (&[("meson.build", ""), ("pyproject.toml", &meson)], ALONE),
        (&[cmake, ("setup.py", "from skbuild import setup")], ALONE),
        (&[cmake, ("setup.py", &running("subprocess.run(['cmake', source])"))], ALONE),
        (&[("configure.ac", ""), ("setup.py", &running("os.system('sh ./configure && make')"))], ALONE),
        (&[cmake, ("setup.py", &running("# subprocess.run(['cmake'])\nprint('run cmake')"))], BOTH),
        (&[cmake, plain], BOTH),
        (&[cmake, plain, cmake_first], NOT_PYTHON),
        (&[cmake, plain, ("python/app.py", "")], NOT_PYTHON),
        (&[("meson.build", "py = import('python').find_installation()"), bindings], ALONE),
        (&[cmake, bindings], NOT_PYTHON),
        (&[cmake, bindings, ("README", "cmake is optional.\n\n  python3 -m pip install .")], ALONE),
        (&[cmake, bindings, cmake_first, ("PKG-INFO", "")], ALONE),
    ];
    for (files, expected) in cases {
        let offer = Python.offer(&checkout_with(files).host(), Path::new("/src")).unwrap();
        assert_eq!(offer.capabilities, *expected, "{files:?}");
    }
    let in_environment = checkout_with(&[cmake, bindings]).with_environment("VIRTUAL_ENV", "/env");
    assert_eq!(Python.offer(&in_environment.host(), Path::new("/src")).unwrap().capabilities, ALONE);
}

#[test]
fn options_are_spelt_as_the_backend_expects() {
    let given =
        [("A", "b c"), ("D", "1"), ("build-dir", "x")].map(|(name, value)| (name.into(), value.into()));
    let spelt = |file: &str, text: &str| {
        let host = checkout_with(&[(file, text)]);
        let project = Project::read(&host.host(), Path::new("/src")).unwrap().unwrap();
        let options = options::Options::for_backend(&host.host(), &project, &given).unwrap();
        json!([options.settings, options.variables])
    };
    for (backend, settings) in [
        (
            "scikit_build_core.build",
            json!({"build-dir": "x", "cmake.define.A": "b c", "cmake.define.D": "1"}),
        ),
        ("mesonpy", json!({"build-dir": "x", "setup-args": ["-DA=b c", "-DD=1"]})),
        ("maturin", json!({"A": "b c", "D": "1", "build-dir": "x"})),
    ] {
        assert_eq!(spelt("pyproject.toml", &with_backend(backend)), json!([settings, []]));
    }
    assert_eq!(
        spelt("setup.py", "from skbuild import setup"),
        json!([{"build-dir": "x"}, [["SKBUILD_CONFIGURE_OPTIONS", "'-DA=b c' -DD=1"]]])
    );
}

#[test]
fn only_what_other_programs_look_for_is_linked() {
    for (file, place) in [
        ("bin/app", Some("bin/app")),
        ("bin/__pycache__/app.pyc", None),
        ("man/man1/app.1", Some("share/man/man1/app.1")),
        ("share/zsh/site-functions/_app", Some("share/zsh/site-functions/_app")),
        ("lib/python3.11/site-packages/usr/share/man/man1/app.1", Some("share/man/man1/app.1")),
        ("lib/python3.11/site-packages/man/__init__.py", None),
        ("share/app/data", None),
    ] {
        assert_eq!(staging::public_place(Path::new(file)), place.map(Into::into), "{file}");
    }
}

#[test]
fn a_build_runs_make_install_only_in_code() {
    for (code, runs) in [
        ("subprocess.check_call(['make', '-j2', 'install'])", true),
        ("command = ['make', 'install']", true),
        ("os.system(f'make && make install PREFIX={prefix}')", true),
        ("subprocess.run(['make', 'install'], cwd=HERE)", true),
        ("subprocess.run(['make', 'install'], cwd='vendor/zlib')", false),
        ("os.system('make -C vendor install')", false),
        ("os.system('cd vendor && make install')", false),
        ("subprocess.run(['make', 'install-docs'])", false),
        ("# os.system('make install')", false),
        ("'''\nos.system('make install')\n'''", false),
        ("print('make install'); setup(description=\"it's \\\" make install\")", false),
    ] {
        assert_eq!(source::runs_make_install(code), runs, "{code}");
    }
}

#[test]
fn a_recipe_wraps_the_python_install_only_if_it_does_nothing_else() {
    for (recipe, wraps) in [
        ("pip3 install .", true),
        ("echo 'cp a b'\nrm -rf build; /usr/bin/python3.11 -m pip install --prefix=/usr -e '.[all]'", true),
        ("A=b python setup.py build && sudo python setup.py install", true),
        ("python -m build\npython -m installer dist/*.whl", true),
        ("pip install -r requirements.txt", false),
        ("pip install .\ninstall -m 644 a.1 /usr/share/man/man1", false),
        ("pip install . && echo x > /etc/a.conf", false),
        ("cd bindings && pip install .", false),
        ("echo pip install .", false),
    ] {
        assert_eq!(
            shell::only_installs_python(&recipe.lines().map(Into::into).collect::<Vec<_>>()),
            wraps,
            "{recipe}"
        );
    }
}

#[test]
fn no_script_causes_a_panic_or_a_hang() {
    let samples = [
        "import setuptools # a\nsubprocess.run([r'make', \"\"\"install\"\"\"], f'{a}\\'')\n",
        "cd a && A=b sudo make -C 'c d' install; pip install . | tee",
    ];
    fuzz(&samples, |text| {
        let _ = (source::uses_setuptools(text), source::runs_make_install(text));
        let _ = (source::runs_native_build(text), source::declared_name(text), native::advice_in(text, "a"));
        let _ = (shell::runs_make_install(text), shell::only_installs_python(&[text.into()]));
    });
}
