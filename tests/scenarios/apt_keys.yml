# The keys of the `apt` section, each on the plain and the locked path. `tests/tests/e2e/scenarios.rs` has the format.
- name: upgrade takes only security fixes, and leaves the marks
  publish: &fixes
    apt:
    - {name: a}
    - {name: a, version: 2, suite: main-security, Depends: new}
    - {name: new}
    - {name: b}
    - {name: b, version: 2}
    - {name: c}
    - {name: c, version: 2, suite: main-security}
    - {name: c, version: 3}
    - {name: top, Depends: 'a, b, c'}
  before: &old_base preinstall top a=1 b=1 c=1; apt-mark auto a b; add_suite main-security
  steps: [['apt: {upgrade: security}']]
  locks: [apt a 2, apt c 3, apt new 1]
  plain: true
  after: test "$(cat /usr/share/{a,b,c}/version) $(apt-mark showauto a b c new | xargs)" = '213 a b new'

- name: upgrade takes everything
  publish: *fixes
  before: *old_base
  steps: [['apt: {upgrade: all, packages: []}']]
  locks: [apt a 2, apt b 2, apt c 3, apt new 1]
  plain: true
  after: test "$(cat /usr/share/{a,b,c}/version) $(apt-mark showauto a b c new | xargs)" = '223 a b new'

- name: a pin holds an upgrade back, unless it allows it
  publish: *fixes
  before: *old_base
  steps: [['apt: {packages: [{name: a, version: 1}]}'], ['apt: {upgrade: all, packages: [{name: c, version: ">= 1"}]}']]
  locks: [apt b 2 s1, apt c 3 s1]
  plain: true
  after: test "$(cat /usr/share/{a,b,c}/version)" = 123

- name: a section's recommendations are followed to the end, where they can be
  publish: &wishes
    apt:
    - {name: a, Depends: 'lib, old', Recommends: 'missing, hopeless, missing | r1, r2 | b'}
    - {name: lib, Recommends: r3}
    - {name: old, Recommends: r4}
    - {name: hopeless, Depends: missing}
    - {name: r1, Recommends: r5}
    - {name: b, Recommends: r6}
    - {name: r2}
    - {name: r3}
    - {name: r4}
    - {name: r5}
    - {name: r6}
  steps: [['apt: {packages: [{name: old}]}', 'apt: {recommends: true, packages: [{name: a}, {name: b}]}']]
  locks: [apt a 1, apt b 1, apt lib 1, apt old 1, apt r1 1, apt r3 1, apt r5 1, apt r6 1]
  plain: true
  after: test "$(echo /usr/share/r?)" = "$(echo /usr/share/r{1,3,5,6})"

- name: a package's own key counts over the section's
  publish: *wishes
  steps: [['apt: {recommends: true, packages: [{name: lib}, {name: b, recommends: false}]}', 'apt: {packages: [{name: r1, recommends: true}, {name: old}]}']]
  locks: [apt b 1, apt lib 1, apt old 1, apt r1 1, apt r3 1, apt r5 1]
  plain: true
  after: test "$(echo /usr/share/r?)" = "$(echo /usr/share/r{1,3,5})"

- name: target_release counts for its own phase, dependencies included
  publish: &backports
    apt:
    - {name: a, Depends: lib}
    - {name: a, version: 2, suite: backports, Depends: lib}
    - {name: lib}
    - {name: lib, version: 2, suite: backports}
    - {name: b}
    - {name: b, version: 2, suite: backports}
  before: add_suite backports
  steps: [['apt: {target_release: backports, packages: [{name: a, version: "*"}]}', 'apt: {packages: [{name: b}]}']]
  locks: [apt a 2, apt b 1, apt lib 2]
  plain: true
  after: test "$(cat /usr/share/{a,lib,b}/version)" = 221

- name: the installed packages of a source follow it into the target_release
  publish: {apt: [{name: a, version: 2, suite: backports, Source: s}, {name: lib, Source: s}, {name: lib, version: 2, suite: backports, Source: s}]}
  before: preinstall lib; add_suite backports
  steps: [['apt: {target_release: backports, packages: [{name: a}]}']]
  locks: [apt a 2, apt lib 2]
  native: apt -t backports a

- name: a target_release that no source has is refused
  publish: *backports
  steps: [['apt: {target_release: backports, packages: [{name: a}]}']]
  fails: ['No source has the release `backports`']
  plain_fails: [backports]

- name: architectures are added
  publish: {apt: [{name: a, Architecture: i386, Depends: lib}, {name: lib, Architecture: i386}]}
  steps: [['apt: {architectures: [i386], packages: [{name: "a:i386"}]}']]
  locks: ['apt a:i386 1', 'apt lib:i386 1']
  plain: true
  after: dpkg -s lib:i386 && test "$(dpkg --print-foreign-architectures)" = i386

- name: a package that serves every architecture answers to a foreign name
  publish: {apt: [{name: data, Architecture: all, Multi-Arch: foreign}, {name: user, Architecture: i386, Depends: data}]}
  steps: [['apt: {architectures: [i386], packages: [{name: "data:i386"}]}']]
  locks: [apt data 1]
  plain: true
  after: dpkg -s data

- name: debconf's answers and the environment reach a script, as they were typed
  publish:
    apt:
    - {name: a, preinst: 'echo "$ACCEPT_EULA" >/eula; echo GET a/name | debconf-communicate >/answer'}
  steps: [['apt: {debconf: ["a a/name string $(x) y"], environment: {ACCEPT_EULA: "Y $HOME"}, packages: [{name: a}]}']]
  locks: [apt a 1]
  plain: true
  after: test "$(cat /eula /answer | xargs)" = 'Y $HOME 0 $(x) y'

- name: a .deb comes from a path or an address, and its dependencies from the repositories
  publish: &files
    apt:
    - {name: a, suite: nowhere, Depends: 'lib, v'}
    - {name: a, version: 2}
    - {name: b, suite: nowhere, Provides: v}
    - {name: lib}
  before: &own_files mkdir 'my debs'; mv /srv/apt/pool/a_1_* 'my debs/a+.deb'; mv /srv/apt/pool/b_* /srv/download
  steps: [['apt: {packages: [{name: a, path: my debs/a+.deb}, {name: b, url: "http://repo.test/download"}]}']]
  locks: [apt a 1, apt b 1, apt lib 1]
  plain: true
  between: rm -r ~/.cache; ! grep /work packages.lock
  after: test "$(cat /usr/share/{a,b,lib}/version) $(apt-mark showmanual a b lib | xargs)" = '111 a b'

- name: an upgrade leaves a .deb of an installed step
  publish: *files
  before: |
    mv /srv/apt/pool/a_1_* a.deb; mv /srv/apt/pool/b_* b.deb
  steps: [['apt: {packages: [{name: a, path: a.deb}, {name: b, path: b.deb}]}'], ['apt: {upgrade: all}']]
  locks: [apt a 1, apt b 1, apt lib 1]
  plain: true
  between: |
    underlay install --package-file packages.yml --build-step s0 --locked
    rm packages.lock; underlay lock --package-file packages.yml
  installs: false
  after: test "$(cat /usr/share/a/version)" = 1 && ! grep -s a_2_ packages.lock

- name: a .deb must be the package that its entry names
  publish: *files
  before: *own_files
  steps: [['apt: {packages: [{name: b, path: my debs/a+.deb}]}']]
  fails: [it holds `a` 1]
  plain_fails: [it holds `a` 1]

- name: a .deb must have its hash
  publish: *files
  before: *own_files
  steps: [['apt: {packages: [{name: b, url: "http://repo.test/download", sha256: a000000000000000000000000000000000000000000000000000000000000000}]}']]
  fails: [is not the expected file]
  plain_fails: [is not the expected file]

- name: a .deb replaces another build of its version, and a change to it makes the lock stale
  publish: {apt: [{name: a}, {name: lib}]}
  before: |
    preinstall a; dpkg-deb -R /srv/apt/pool/a_* a; echo 'Depends: lib' >>a/DEBIAN/control; printf patched >a/usr/share/a/version; dpkg-deb -b a
  steps: [['apt: {packages: [{name: a, path: a.deb}]}']]
  locks: [apt a 1, apt lib 1]
  plain: true
  between: |
    cp a.deb kept; echo >>a.deb
    for command in 'lock --check' 'install --locked --build-step s0'; do
      (underlay $command --package-file packages.yml 2>&1 || true) | grep '`./a.deb` has changed'
    done
    mv kept a.deb
  after: test "$(cat /usr/share/{a,lib}/version)" = patched1

- name: a recommendation is met by what a dependency has brought already
  publish: {apt: [{name: a, Depends: middle, Recommends: b}, {name: middle, Depends: x | z}, {name: b, Recommends: y | x}, {name: x}, {name: y}, {name: z}]}
  steps: [['apt: {recommends: true, packages: [{name: a}]}']]
  locks: [apt a 1, apt b 1, apt middle 1, apt x 1]
  plain: true
  after: test ! -e /usr/share/y
