- name: an extra matches in any spelling
  publish: {pip: [{name: a, extras: [x_y], requires: ['b; extra == "x_y"', 'c; extra == "z"']}, {name: b}, {name: c}]}
  steps: [[python, 'pip: {packages: [{name: a, extras: [x-y]}]}']]
  locks: [pip a 1, pip b 1]
  native: uv a[x-y]

- name: a kernel release that is no version does no harm
  publish: {pip: [{name: a, requires: ['b; platform_release >= "99.0"', 'c; sys_platform == "linux"']}, {name: b}, {name: c}]}
  before: echo 5.10.104-linuxkit >/run/release && mount --bind /run/release /proc/sys/kernel/osrelease
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  locks: [pip a 1, pip c 1]

- name: a pre-release is taken when a dependency names one, and not otherwise
  publish:
    pip:
    - {name: a}
    - {name: a, version: 2, requires: ['b>=1.0b1', c]}
    - {name: b, version: '0.1'}
    - {name: b, version: 1.0b1}
    - {name: c}
    - {name: c, version: 2rc1}
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  locks: [pip a 2, pip b 1.0b1, pip c 1]
  native: pip a

- name: the solver does not drift down to an old sdist
  publish: {pip: [{name: n}, {name: n, version: 2}, {name: a, version: 2, requires: ['n<2']}, {name: a, sdist: true, broken: true}]}
  steps: [[python, 'pip: {packages: [{name: n}, {name: a}]}']]
  locks: [pip a 2, pip n 1]

- name: tags, Requires-Python and yanking rule files out, in an HTML index without metadata files
  publish:
    pip:
    - {name: a, requires: [b==2]}
    - {name: a, version: 2, yanked: true}
    - {name: a, version: 3, python: '>=3.99'}
    - {name: a, version: 4, tag: py3-none-win_amd64}
    - {name: b, version: 2, yanked: true}
  before: sed -i s,pip/simple,pip/html, /etc/pip.conf
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  locks: [pip a 1, pip b 2]
  native: pip a
  after: grep 'a-1-py3-none-any.whl bytes=' /var/log/requests

- name: a server without ranges, and an extra index from the environment
  publish: {pip: [{name: a, requires: [b]}, {name: b}]}
  before: printf '[global]\nbreak-system-packages=1\nindex-url=http://repo.test/none\n[install]\nextra-index-url =\n  http://repo.test/no-ranges/pip/html\n' >/etc/pip.conf
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  locks: [pip a 1, pip b 1]

- name: an sdist is built for its metadata only if it does not state it
  publish:
    pip:
    - {name: a, sdist: true, dynamic: true, requires: [b], build_requires: [tool]}
    - {name: b, sdist: true, requires: [c]}
    - {name: c}
    - {name: tool}
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  locks: [pip a 1, pip b 1, pip c 1]
  native: pip a
  after: python3 -c 'import a, b, c' && ! python3 -c 'import tool'

- name: a wheel, a directory and a git revision by URL
  publish: {pip: [{name: a, requires: [d]}, {name: b, sdist: true}, {name: c, sdist: true}, {name: d}]}
  before: |
    tar xf /srv/pip/files/b-1.tar.gz && tar xf /srv/pip/files/c-1.tar.gz && mkdir repo && mv c-1 repo/inner && cd repo
    git init -q && git add . && git -c user.name=t -c user.email=t@repo.test commit -qm one && git tag v1
  steps:
  - - python
    - >-
      pip: {packages: [{name: a, url: 'http://repo.test/pip/files/a-1-py3-none-any.whl'}, {name: b, url: 'file:///work/b-1'},
      {name: c, url: 'git+file:///work/repo@v1#subdirectory=inner'}]}
  locks: [pip a 1, pip b 1, pip c 1, pip d 1]
  between: |
    git -C repo -c user.name=t -c user.email=t@repo.test commit -q --allow-empty -m two && git -C repo tag -f v1
    underlay lock --upgrade --package-file packages.yml 2>log && grep 'Updated pip c ' log
  after: |
    python3 -c 'import a, b, c, d'
    underlay sbom --package-file packages.yml | grep "pkg:pypi/c@1?vcs_url=git.*$(git -C repo rev-parse HEAD)"

- name: a later extra brings its packages later, and a later pin steers the first step
  publish: {pip: [{name: a, requires: [b, 'c; extra == "x"']}, {name: b}, {name: b, version: 2}, {name: c}]}
  steps: [[python, 'pip: {packages: [{name: a}]}'], ['pip: {packages: [{name: a, extras: [x]}, {name: b, version: 1}]}']]
  locks: [pip a 1, pip b 1, pip c 1 s1]

- name: a conflict names both lines and the cell that would end it
  publish: {pip: [{name: a}, {name: a, version: 2}, {name: b, requires: ['a>=2']}]}
  steps: [[python, 'pip: {packages: [{name: a, version: ==1}]}'], ['pip: {packages: [{name: b}]}']]
  fails: ['packages.yml:6 asks for `a==1`', 'packages.yml:10 asks for `b`', '`b` 1 needs `a>=2`', Only one version of `a`, 'cell: NAME']

- name: an exclusive domain cannot have two values
  publish: {pip: [{name: a}]}
  steps: [[python, 'pip: {packages: [{name: a, variant: {config.k: x}}]}', 'pip: {packages: [{name: a, variant: {config.k: y}}]}']]
  fails: ['packages.yml:6 asks for `a with config.k x`', 'packages.yml:7 asks for `a with config.k y`']

- name: a server that fails stops the solve
  publish: {pip: [{name: a}]}
  before: sed -i s,/pip/simple,/500-99/pip/simple, /etc/pip.conf
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  fails: [the server answered 500]

- name: an index of a later major version is refused
  publish: {pip: [{name: a}]}
  before: sed -i 's/"1.0"/"2.0"/' /srv/pip/simple/a/index.json
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  fails: [version 2.0 of the simple API]

- name: a dependency gives way by one release, before its dependent does by many
  publish:
    pip:
    - {name: toolbar, requires: [binding]}
    - {name: server, requires: ['core>=2']}
    - {name: core, version: 2}
    - {name: core, version: 3}
    - {name: binding, version: 1}
    - {name: binding, version: 2, requires: [schema]}
    - {name: binding, version: 3, requires: [schema]}
    - {name: schema, version: 1, requires: ['core<3']}
    - {name: schema, version: 2, requires: ['core<3']}
  steps: [[python, 'pip: {packages: [{name: toolbar}, {name: server}]}']]
  locks: [pip binding 3, pip core 2, pip schema 2, pip server 1, pip toolbar 1]
  native: uv toolbar server

- name: a package that is listed first gives way too, once it has turned down many releases
  publish:
    pip:
    - {name: core, version: 1}
    - {name: core, version: 2}
    - {name: app, version: 1}
    - {name: app, version: 2, requires: ['core<2']}
    - {name: app, version: 3, requires: ['core<2']}
    - {name: app, version: 4, requires: ['core<2']}
    - {name: app, version: 5, requires: ['core<2']}
    - {name: app, version: 6, requires: ['core<2']}
    - {name: app, version: 7, requires: ['core<2']}
  steps: [[python, 'pip: {packages: [{name: core}, {name: app}]}']]
  locks: [pip app 7, pip core 1]
  native: uv core app

- name: a pre-release that only a rejected release asked for is not taken
  publish:
    pip:
    - {name: a, requires: [b]}
    - {name: a, version: 2, requires: ['b>=2b1', 'c>1']}
    - {name: b}
    - {name: b, version: 2b1}
    - {name: c}
  steps: [[python, 'pip: {packages: [{name: a}]}']]
  locks: [pip a 1, pip b 1]
  native: pip a

- name: one package twice, under markers that exclude each other
  publish: {pip: [{name: a}, {name: a, version: 2}, {name: a, version: 3}]}
  steps:
  - - python
    - 'pip: {packages: [{name: a, version: "1; python_version < ''3''"}, {name: a, version: "2; python_version >= ''3''"}]}'
  locks: [pip a 2]
  plain: true
  after: |
    python3 -c 'import a; assert a.version == "2"'
    rm -r /build_info && underlay remove pip a --package-file packages.yml && ! grep python_version packages.yml

- name: one package twice, under markers that may both hold
  publish: {pip: [{name: a}]}
  steps:
  - - python
    - 'pip: {packages: [{name: a, version: "1; os_name == ''nt''"}, {name: a, version: "2; python_version >= ''3''"}]}'
  fails: [already listed]

- name: a package overwrites the files of one that it needs
  publish:
    pip:
    - {name: z, files: {shared.py: 'owner = "z"'}}
    - {name: y, requires: [z], files: {shared.py: 'owner = "y"'}}
    - {name: w, files: {common.py: 'owner = "w"'}}
    - {name: x, requires: [w], files: {common.py: 'owner = "x"'}}
  steps: [[python, 'pip: {packages: [{name: x}, {name: y}]}']]
  locks: [pip w 1, pip x 1, pip y 1, pip z 1]
  plain: true
  after: python3 -c 'import shared, common; assert shared.owner + common.owner == "yx"'

- name: pip freeze shows where a URL's package came from
  publish: {pip: [{name: a}, {name: b, sdist: true}, {name: c, sdist: true}, {name: d}]}
  before: |
    tar xf /srv/pip/files/b-1.tar.gz && tar xf /srv/pip/files/c-1.tar.gz && cd c-1
    git init -q && git add . && git -c user.name=t -c user.email=t@repo.test commit -qm one && git tag v1
  steps:
  - - python
    - >-
      pip: {packages: [{name: a, url: 'http://repo.test/pip/files/a-1-py3-none-any.whl'}, {name: b, url: 'file:///work/b-1'},
      {name: c, url: 'git+file://localhost/work/c-1@v1'}, {name: d}]}
  locks: [pip a 1, pip b 1, pip c 1, pip d 1]
  after: |
    pip freeze >frozen
    grep "^a @ http://repo.test/pip/files/a-1-py3-none-any.whl#sha256=" frozen && grep -x 'b @ file:///work/b-1' frozen
    grep -x "c @ git+file://localhost/work/c-1@$(git -C c-1 rev-parse HEAD)" frozen && grep -x d==1 frozen
    pip uninstall -qy a && test -z "$(find /usr/local/lib -name 'a-1*')"
