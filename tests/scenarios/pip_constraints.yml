- name: a constraint bounds a package of a later phase, installs nothing, and leaves build tools alone
  publish:
    pip:
    - {name: a, sdist: true, requires: [b], build_requires: [b]}
    - {name: b}
    - {name: b, version: 2}
    - {name: c}
    - {name: unused}
  steps: [[python, 'pip: {constraints: [b<2, unused==1], packages: [{name: c}]}', 'pip: {packages: [{name: a}]}']]
  locks: [pip a 1, pip b 1, pip c 1]
  plain: true
  after: python3 -c 'import a, b; assert (b.version, a.tools["b"]) == ("1", "2")' && ! pip show unused

- name: a build constraint bounds early and late tools, and no package
  publish:
    pip:
    - {name: a, sdist: true, dynamic: true, requires: [b], build_requires: [b], late_requires: [c]}
    - {name: b}
    - {name: b, version: 2}
    - {name: c}
    - {name: c, version: 2}
  steps: [[python, 'pip: {build_constraints: [b<2, c<2], packages: [{name: a}]}']]
  locks: [pip a 1, pip b 2]
  plain: true
  after: |
    python3 -c 'import a, b; assert (b.version, a.tools) == ("2", {"b": "1", "c": "1"})'

- name: pip's own constraint files bound packages and tools
  publish:
    pip:
    - {name: a, sdist: true, requires: [b], build_requires: [tool]}
    - {name: b}
    - {name: b, version: 2}
    - {name: tool}
    - {name: tool, version: 2}
  before: |
    mkdir /bounds && printf 'b<2  # why\nb<1 ; os_name == "nt"\n-c more.txt\n' >/bounds/main.txt && echo 'tool<2' >/bounds/more.txt
    echo 'constraint = /bounds/main.txt' >>/etc/pip.conf
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  locks: [pip a 1, pip b 1]
  plain: true
  after: python3 -c 'import a, b; assert (b.version, a.tools["tool"]) == ("1", "1")'

- name: a conflict with a constraint names its line
  publish: {pip: [{name: a, requires: ['b>1']}, {name: b}, {name: b, version: 2}, {name: c}]}
  steps: [[python, 'pip: {packages: [{name: a}]}', 'pip: {constraints: [b<2], packages: [{name: c}]}']]
  fails: ['packages.yml:6 asks for `a`', 'packages.yml:7 asks for `b<2`', '`b` 2 is ruled out by the constraint `b<2`']

- name: a conflict with a build constraint names both
  publish: {pip: [{name: a, sdist: true, build_requires: ['tool>1']}, {name: tool}, {name: tool, version: 2}]}
  steps: [[python, 'pip: {build_constraints: [tool<2], packages: [{name: a}]}']]
  fails: ['what `a` 1 is built with', 'needs `tool>1`', 'constrained to `tool<2`']

- name: a constraint file that is not there
  publish: {pip: [{name: a}]}
  before: echo 'constraint = /nowhere.txt' >>/etc/pip.conf
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  fails: [There is no `/nowhere.txt`]

- name: what is no requirement or package is refused with its line
  publish: {pip: [{name: a}]}
  steps:
  - - python
    - 'pip: {constraints: [-r x, "a[x]"], build_packages: [--purge, gcc-], packages: [{name: a, requires: ["b --pre"], sha256: 0}]}'
  fails: ['`-r x` is not a valid requirement', has extras, '`--purge` is not a valid apt', '`gcc-`', '`b --pre`', not a valid SHA-256]

- name: requires adds to what a package needs
  publish: {pip: [{name: a, requires: [b]}, {name: b}, {name: c}, {name: c, version: 2}]}
  steps: [[python, 'pip: {packages: [{name: a, requires: [c<2]}]}']]
  locks: [pip a 1, pip b 1, pip c 1]
  plain: true
  after: python3 -c 'import b, c; assert c.version == "1"'

- name: a phase with only constraints bounds the packages before it
  publish: {pip: [{name: a}, {name: a, version: 2}]}
  steps: [[python, 'pip: {packages: [{name: a}]}', 'pip: {constraints: [a<2], packages: []}']]
  locks: [pip a 1]
  plain: true
  after: python3 -c 'import a; assert a.version == "1"'

- name: a build constraint holds for a bare setup.py too
  publish:
    pip:
    - {name: a, setup: 'import setuptools; assert setuptools.__file__.startswith("/tmp/"); setuptools.setup(name="a", version="1")'}
    - {name: setuptools, version: 99}
    - {name: setuptools, real: true}
    - {name: wheel, real: true}
  steps: [[python, 'pip: {build_constraints: [setuptools<99], packages: [{name: a}]}']]
  locks: [pip a 1]
  plain: true

- name: a wrong hash is refused though that version is installed
  publish: {pip: [{name: a}]}
  before: pip install -q a
  steps: [[python, 'pip: {packages: [{name: a, version: 1, sha256: ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff}]}']]
  fails: ['packages.yml:6 asks for `a with the SHA-256 ffff', 'comes as `a-1-py3-none-any.whl`']
