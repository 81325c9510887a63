//! The plugin against a recording host: what it accepts, and the commands that it runs.

use underlay_plugin_api::testing::{RecordingHost, check_conformance, fuzz};

use super::*;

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
        ("setup.py", "from setuptools import setup\nsetup()", true),
        ("setup.py", "# not setuptools\nprint('setuptools')", false),
    ] {
        let host = RecordingHost::default().with_file(format!("/src/{file}"), text);
        let offer = Python.offer(&host.host(), Path::new("/src")).unwrap();
        assert_eq!(offer.capabilities, Vec::from_iter(is_project.then_some("python-runtime")), "{text}");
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
        let _ = (shell::runs_make_install(text), shell::only_installs_python(&[text.into()]));
    });
}
