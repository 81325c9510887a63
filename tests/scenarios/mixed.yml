- name: one name in two ecosystems is two packages
  publish: {conda: [{name: pandoc, version: 3}], pip: [{name: pandoc, version: 2}]}
  steps: [[micromamba, python, 'conda: {channels: [main], packages: [{name: pandoc}]}', 'pip: {packages: [{name: pandoc}]}']]
  locks: [conda pandoc 3, pip pandoc 2]

- name: pip is resolved for the Python that conda will bring, and steers conda to an older one
  publish:
    conda: [{name: python, version: 3.13.1}, {name: python, version: 3.12.4}, {name: python, version: 3.12.3}, {name: b, depends: [python]}]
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

- name: an sdist that needs a Python that is not there says what to do
  publish: {conda: [{name: python, version: 3.12.4}], pip: [{name: a, sdist: true, dynamic: true}]}
  steps:
  - [micromamba, 'conda: {channels: [main], packages: [{name: python}]}', 'tools: {python_binary_path: /opt/conda/bin/python}', 'pip: {packages: [{name: a}]}']
  fails: [Cannot use `a` 1, '`/opt/conda/bin/python` is not installed yet', Install the steps that bring Python]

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
