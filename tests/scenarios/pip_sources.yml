- name: what a backend asks for late is locked, and the build then needs no network
  publish:
    pip:
    - {name: a, sdist: true, dynamic: true, requires: [b], build_requires: [early], late_requires: ['late<2']}
    - {name: b, sdist: true, late_requires: [late]}
    - {name: early}
    - {name: late}
    - {name: late, version: 2}
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  locks: [pip a 1, pip b 1]
  between: '! grep unverified packages.lock && underlay fetch --package-file packages.yml && rm -r /srv/pip'
  after: |
    python3 -c 'import a, b; assert (a.tools, b.tools) == ({"early": "1", "late": "1"}, {"late": "2"})'

- name: setup_requires, with the real setuptools
  publish:
    pip:
    - {name: a, setup: 'from setuptools import setup; setup(name="a", version="1", setup_requires=["tool"], install_requires=["b"])'}
    - {name: b}
    - {name: tool}
    - {name: setuptools, real: true}
    - {name: wheel, real: true}
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  locks: [pip a 1, pip b 1]
  between: 'grep "name: tool" packages.lock && grep "name: wheel" packages.lock && rm -r /srv/pip/simple'
  after: pip show a | grep -x 'Requires. b' && ! python3 -c 'import tool'

- name: a build tool that is itself a source is built first
  publish: {pip: [{name: a, sdist: true, dynamic: true, build_requires: [tool]}, {name: tool, sdist: true, dynamic: true, build_requires: [base]}, {name: base}]}
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  locks: [pip a 1]
  between: underlay fetch --package-file packages.yml && rm -r /srv/pip
  after: python3 -c 'import a; assert a.tools["tool"] == "1"'

- name: sources that are built with each other
  publish: {pip: [{name: a, sdist: true, build_requires: [b]}, {name: b, sdist: true, build_requires: [a]}]}
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  fails: ['`a` 1 would have to be built with itself']

- name: an outage at a build requirement is no reason to take an older release
  publish:
    pip:
    - {name: a}
    - {name: a, version: 2, sdist: true, dynamic: true, egg_info: [], build_requires: [tool]}
    - {name: a, version: 3, requires: ['b>1']}
    - {name: b}
    - {name: tool}
  before: sed -i s,../../files,/503-999/pip/files, /srv/pip/simple/tool/index.json
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  fails: ['503']

- name: a source's own requirements count, and not those of its wheel for Windows
  publish:
    pip:
    - {name: a, sdist: true, dynamic: true, requires: [b]}
    - {name: a, tag: py3-none-win_amd64, requires: [windows]}
    - {name: b}
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  locks: [pip a 1, pip b 1]
  native: pip a

- name: a setup.py imports the package of an earlier phase, under its own name or another
  publish:
    pip:
    - {name: a, setup: 'import first, setuptools; setuptools.setup(name="a", version="1", install_requires=[first.needs])'}
    - {name: b, setup: 'import importlib.util as u, setuptools; assert u.find_spec("renamed"); setuptools.setup(name="b", version="1")'}
    - {name: first, files: {first/__init__.py: 'needs = "c"'}}
    - {name: second, files: {renamed.py: ''}}
    - {name: c}
    - {name: setuptools, real: true}
    - {name: wheel, real: true}
  steps: [[python, 'pip: {packages: [{name: first}, {name: second}]}', 'pip: {packages: [{name: a}, {name: b}]}']]
  locks: [pip a 1, pip b 1, pip c 1, pip first 1, pip second 1]
  plain: true
  after: pip show a b && python3 -c 'import c'

- name: a setup.py imports a package that is installed
  publish:
    pip:
    - {name: a, setup: 'import there, setuptools; setuptools.setup(name="a", version="1")'}
    - {name: there}
    - {name: setuptools, real: true}
    - {name: wheel, real: true}
  before: pip install -q there
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  locks: [pip a 1]
  between: '! grep unverified packages.lock'

- name: an archive with no ending, one in xz, and a reference that a clone lacks
  publish:
    pip:
    - {name: a, sdist: true, dynamic: true, requires: [b]}
    - {name: b, sdist: true, compression: xz}
    - {name: c, sdist: true, dynamic: true}
  before: |
    mkdir /srv/tarball && cp /srv/pip/files/a-1.tar.gz /srv/tarball/main && tar xf /srv/pip/files/c-1.tar.gz && cd c-1
    commit() { git -c user.name=t -c user.email=t@repo.test commit -q --allow-empty -m it; }
    git init -q && commit && git checkout -q --detach && git add . && commit && git update-ref refs/pull/1/head HEAD && git checkout -q -
  steps:
  - - python
    - >-
      pip: {packages: [{name: a, url: 'http://repo.test/tarball/main'}, {name: c, url: 'git+file:///work/c-1@refs/pull/1/head'}]}
  locks: [pip a 1, pip b 1, pip c 1]
  between: rm -r ~/.cache
  after: python3 -c 'import a, b, c'

- name: a URL that only a build tells of counts before the index
  publish:
    pip:
    - {name: a, sdist: true, dynamic: true, requires: ['b @ http://repo.test/pip/files/b-1.tar.gz']}
    - {name: b, sdist: true, dynamic: true}
    - {name: b, version: 2}
  steps: [[python, 'pip: {packages: [{name: b}, {name: a, url: "http://repo.test/pip/files/a-1.tar.gz"}]}']]
  locks: [pip a 1, pip b 1]

- name: a directory takes its version from its history
  publish: {pip: [{name: setuptools, real: true}, {name: wheel, real: true}]}
  before: |
    mkdir a && cd a
    echo 'import setuptools, subprocess; setuptools.setup(name="a", version=subprocess.getoutput("git describe --tags"))' >setup.py
    git init -q && git add . && git -c user.name=t -c user.email=t@repo.test commit -qm one && git tag 1.5
  steps: [[python, 'pip: {packages: [{name: a, url: "file:///work/a"}]}']]
  locks: [pip a 1.5]
  between: git -C a tag -d 1.5 && git -C a tag 1.6 && underlay lock --package-file packages.yml
  after: pip show a | grep -x 'Version. 1.6' && test -z "$(git -C a status --short)"

- name: a build that gives another version is refused
  publish: {pip: [{name: a, setup: 'import setuptools; setuptools.setup(name="a")'}, {name: setuptools, real: true}, {name: wheel, real: true}]}
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  fails: ['its build says that it is `a` 0.0.0']

- name: a setup.py that can do without an earlier package is still built with it
  publish:
    pip:
    - name: a
      setup: "import setuptools\ntry:\n  import first\n  modules = ['fast']\nexcept ImportError:\n  modules = []\nsetuptools.setup(name='a', version='1', py_modules=modules)"
      files: {fast.py: ''}
    - {name: first}
    - {name: setuptools, real: true}
    - {name: wheel, real: true}
  steps: [[python, 'pip: {packages: [{name: first}]}', 'pip: {packages: [{name: a}]}']]
  locks: [pip a 1, pip first 1]
  plain: true
  after: python3 -c 'import fast'

- name: a lock that may not build keeps the tools that the last one found
  publish: {pip: [{name: a, sdist: true, late_requires: [late]}, {name: late}]}
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  locks: [pip a 1]
  between: rm -r ~/.cache && underlay lock --no-build --package-file packages.yml

- name: a tool that cannot be built before the install leaves a source unverified
  publish:
    apt: [{name: needed, files: {usr/bin/needed: '#!/bin/sh'}}]
    pip: [{name: a, sdist: true, build_requires: [tool], late_requires: [late]}, {name: tool, sdist: true, needs_program: needed}, {name: late}]
  steps: [[python, 'pip: {build_packages: [needed], packages: [{name: a}]}']]
  locks: [pip a 1]
  between: grep unverified packages.lock

- name: locking again keeps each source's own tools
  publish: {pip: [{name: a, sdist: true, build_requires: [tool]}, {name: b, sdist: true, build_requires: ['tool<2']}, {name: tool}, {name: tool, version: 2}]}
  steps: [[python, 'pip: {packages: [{name: a}, {name: b}]}']]
  locks: [pip a 1, pip b 1]
  between: cp packages.lock first.lock && underlay lock --package-file packages.yml && cmp packages.lock first.lock
