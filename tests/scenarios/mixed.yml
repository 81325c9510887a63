- name: one name in two ecosystems is two packages
  publish: {conda: [{name: pandoc, version: 3}], pip: [{name: pandoc, version: 2}]}
  steps: [[micromamba, python, 'conda: {channels: [main], packages: [{name: pandoc}]}', 'pip: {packages: [{name: pandoc}]}']]
  locks: [conda pandoc 3, pip pandoc 2]

- name: pip is resolved for the Python that conda will bring, and steers conda to an older one
  publish:
    conda: [{name: python, version: 3.13.1}, {name: python, version: 3.12.4}, {name: python, version: 3.12.3}, {name: b, dist: b}]
    pip: [{name: a, tag: cp312-cp312-linux_x86_64.linux_aarch64, requires: [b]}, {name: b}, {name: b, version: 2}]
  steps:
  - [micromamba, 'conda: {channels: [main], packages: [{name: b}]}']
  - ['tools: {python_binary_path: /opt/conda/bin/python}', 'pip: {packages: [{name: a}]}']
  locks: [conda b 1, conda python 3.12.4, pip a 1 s1]
  installs: false

- name: R is resolved for the version that conda will bring
  publish:
    conda: [{name: r-base, version: 3.6.0}]
    r: [{name: aa, version: '2.0', Depends: R (>= 4.0)}, {name: aa, version: '1.0', archived: true}]
  steps:
  - [micromamba, 'conda: {channels: [main], packages: [{name: r-base}]}', 'tools: {r_binary_path: /opt/conda/bin/Rscript}', 'r: {packages: [{name: aa}]}']
  locks: [conda r-base 3.6.0, r aa 1.0]
  installs: false

- name: an sdist is asked with the Python that conda will bring
  publish:
    conda:
    - name: python
      version: 3.11.0
      depends: [library]
      files: {bin/python3.11: "#!/bin/sh\ncp $(dirname $0)/../share/library/version /tmp/used && exec /usr/bin/python3 \"$@\""}
    - {name: library}
    pip: [{name: a, sdist: true, dynamic: true, requires: [b]}, {name: b}]
  steps:
  - [micromamba, 'conda: {channels: [main], packages: [{name: python}]}', 'tools: {python_binary_path: /opt/conda/bin/python}', 'pip: {packages: [{name: a}]}']
  locks: [conda library 1, conda python 3.11.0, pip a 1, pip b 1]
  installs: false
  after: test -f /tmp/used && ! test -e /opt/conda && ! grep unverified packages.lock

- name: an sdist whose Python cannot be run says what to do
  publish: {conda: [{name: python, version: 3.12.4}], pip: [{name: a, sdist: true, dynamic: true}]}
  steps:
  - [micromamba, 'conda: {channels: [main], packages: [{name: python}]}', 'tools: {python_binary_path: /opt/conda/bin/python}', 'pip: {packages: [{name: a}]}']
  fails: [Cannot use `a` 1, 'no `python3.12` can be run', List `a` with its `requires`]

- name: a Python package that apt brings is kept, under the name that its own files give
  publish:
    apt:
    - name: python3-ldap
      version: 3.4-2
      files: {usr/lib/python3/dist-packages/python_ldap-3.4.egg-info/PKG-INFO: "Name: python-ldap\nVersion: 3.4\n"}
    - name: python3-yaml
      version: 6.0-1
      files: {usr/lib/python3/dist-packages/PyYAML-6.0.dist-info/METADATA: "Name: PyYAML\nVersion: 6.0\n"}
    pip:
    - {name: a, requires: [python-ldap, pyyaml, yaml]}
    - {name: python-ldap, version: 4, sdist: true, broken: true}
    - {name: pyyaml, version: 7}
    - {name: yaml, version: '6.0'}
  steps: [['apt: {packages: [{name: python3-ldap}, {name: python3-yaml}]}', python, 'pip: {packages: [{name: a}]}']]
  locks: [apt python3-ldap 3.4-2, apt python3-yaml 6.0-1, pip a 1, pip yaml 6.0]
  plain: true
  after: pip list --format freeze | grep -cx 'python-ldap==3.4\|PyYAML==6.0' | grep -x 2

- name: a Python package that apt brings too late does not count
  publish:
    apt: [{name: python3-x, files: {usr/lib/python3/dist-packages/b-1.dist-info/METADATA: "Name: b\nVersion: 1\n"}}]
    pip: [{name: a, requires: [b]}, {name: b, version: 2}, {name: c}]
  steps: [[python, 'pip: {packages: [{name: a}]}', 'apt: {packages: [{name: python3-x}]}', 'pip: {packages: [{name: c}]}']]
  locks: [apt python3-x 1, pip a 1, pip b 2, pip c 1]

- name: build packages are there for the build alone, a virtual one too
  publish:
    apt: [{name: tool, Provides: virtual, files: {usr/bin/tool-config: '#!/bin/sh'}}, {name: other}, {name: other, version: 2}]
    pip: [{name: a, sdist: true, needs_program: tool-config}]
  steps: [[python, 'pip: {build_packages: [virtual, other=1], packages: [{name: a}]}']]
  locks: [pip a 1]
  plain: true
  after: python3 -c 'import a' && ! dpkg -s tool && ! dpkg -s other

- name: temporary build tools keep to an earlier pin, and go again
  publish:
    apt:
    - {name: lib}
    - {name: lib, version: 2}
    - {name: lib-dev, Depends: lib (= 1)}
    - {name: lib-dev, version: 2, Depends: lib (= 2)}
    - {name: build-essential, Depends: lib-dev, postinst: cp /usr/share/lib-dev/version /lent}
    pip: [{name: a, sdist: true}]
  before: dpkg --purge --force-depends build-essential
  steps: [['apt: {packages: [{name: lib, version: 1}]}', python, 'pip: {install_build_tools_ephemerally: true, packages: [{name: a}]}']]
  locks: [apt lib 1, pip a 1]
  after: test "$(cat /usr/share/lib/version /lent)" = 11 && ! dpkg -s lib-dev && ! dpkg -s build-essential

- name: temporary build tools that would move a pin are a conflict
  publish: {apt: [{name: lib}, {name: lib, version: 2}, {name: build-essential, Depends: lib (= 2)}], pip: [{name: a}]}
  before: dpkg --purge --force-depends build-essential
  steps: [['apt: {packages: [{name: lib, version: 1}]}', python, 'pip: {install_build_tools_ephemerally: true, packages: [{name: a}]}']]
  fails: ['packages.yml:5 asks for `lib=1`', 'packages.yml:7 asks for `build-essential as a temporary build tool`']

- name: a pip phase before any Python is refused, though a later step declares one
  publish: {pip: [{name: a}]}
  steps: [['pip: {packages: [{name: a}]}'], [python, 'pip: {packages: [{name: a}]}']]
  fails: [Cannot lock phase `p0` of step `s0`, No earlier phase declares `python_binary_path`]
