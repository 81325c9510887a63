# `tests/tests/e2e/scenarios.rs` says what each key means.
- name: a real package beats one that provides and conflicts with it
  publish: {apt: [{name: a}, {name: p, Provides: a, Conflicts: a}]}
  steps: [['apt: {packages: [{name: a}]}']]
  locks: [apt a 1]
  native: apt a

- name: a virtual name gets one provider
  publish: {apt: [{name: a, Depends: v}, {name: p, Provides: v, Conflicts: v}, {name: q, Provides: v, Conflicts: v}]}
  steps: [['apt: {packages: [{name: a}]}']]
  locks: [apt a 1, apt q 1]
  native: apt a

- name: of equal providers, the one whose name the index mentions last is taken
  publish: {apt: [{name: a, Depends: v, Suggests: r}, {name: p, Provides: v}, {name: q, Provides: v}, {name: r, Provides: v}]}
  steps: [['apt: {packages: [{name: a}]}']]
  locks: [apt a 1, apt q 1]
  native: apt a

- name: a missing alternative is passed over, and a field may start with an empty line
  publish: {apt: [{name: a, Depends: "\n missing | b", Tag: "\n x"}, {name: b}]}
  steps: [['apt: {packages: [{name: a}]}']]
  locks: [apt a 1, apt b 1]
  native: apt a

- name: a pre-dependency is configured first
  publish: {apt: [{name: a, Pre-Depends: b, preinst: test -f /configured}, {name: b, postinst: touch /configured}]}
  steps: [['apt: {packages: [{name: a}]}']]
  locks: [apt a 1, apt b 1]
  native: apt a

- name: neither colon is part of a name, and a cycle installs each once
  publish: {apt: [{name: a, Depends: 'b:any (>= 1:1.0)'}, {name: b, version: '1:1.0', Multi-Arch: allowed, Depends: a}]}
  steps: [['apt: {packages: [{name: a}]}']]
  locks: [apt a 1, 'apt b 1:1.0']
  native: apt a

- name: only a versioned Provides meets a versioned dependency
  publish: {apt: [{name: a, Depends: v (>= 2)}, {name: p, Provides: v}, {name: q, Provides: v (= 2)}]}
  steps: [['apt: {packages: [{name: a}]}']]
  locks: [apt a 1, apt q 1]
  native: apt a

- name: an installed package is upgraded or removed if a new one breaks it
  publish:
    apt:
    - {name: a, Breaks: b (<< 2), Conflicts: c}
    - {name: b}
    - {name: b, version: 2}
    - {name: c}
    - {name: d, Depends: b (= 1)}
    - {name: d, version: 2, Depends: b (= 2)}
  before: apt-get update && apt-get install -y b=1 c d=1
  steps: [['apt: {packages: [{name: a}]}']]
  locks: [apt a 1, apt b 2, apt d 2]
  native: apt a
  after: '! test -e /usr/share/c'

- name: pin priorities choose among versions
  publish:
    apt:
    - {name: a, Depends: 'b, c'}
    - {name: a, version: 2, suite: experimental}
    - {name: b}
    - {name: b, version: 2}
    - {name: c}
    - {name: c, version: 2, suite: experimental}
  before: |
    sed 's/main main/experimental main/' /etc/apt/sources.list >/etc/apt/sources.list.d/experimental.list
    printf 'Package: b\nPin: version 1\nPin-Priority: 900\n\nPackage: /^c$/\nPin: release a=experimental\nPin-Priority: 600\n' >/etc/apt/preferences
  steps: [['apt: {packages: [{name: a}]}']]
  locks: [apt a 1, apt b 1, apt c 2]
  native: apt a

- name: a foreign architecture has its own packages
  publish:
    apt:
    - {name: a, Architecture: i386, Depends: 'lib, tool'}
    - {name: lib, Architecture: i386}
    - {name: lib}
    - {name: tool, Multi-Arch: foreign}
  before: dpkg --add-architecture i386
  steps: [['apt: {packages: [{name: a, variant: {architecture: i386}}]}']]
  locks: ['apt a:i386 1', 'apt lib:i386 1', apt tool 1]
  native: apt a:i386

- name: a repository of the file is used before it is installed
  publish: {apt: [{name: a, suite: extra}]}
  steps:
  - - >-
      apt: {packages: [{name: a}], repos: {own: {key_url: 'http://repo.test/key.asc', out_file: own.list,
      entry: 'deb [signed-by=/usr/share/keyrings/own.gpg] http://repo.test/apt extra main'}}}
  locks: [apt a 1]
  after: grep -A1 'url:.*key.asc' packages.lock | grep "$(sha256sum </srv/key.asc | cut -c-64)" && apt-get update

- name: an index with the wrong signature is refused
  publish: {apt: [{name: a}]}
  before: sed -i 's/^Suite/Label:x\nSuite/' /srv/apt/dists/main/InRelease
  steps: [['apt: {packages: [{name: a}]}']]
  fails: [Cannot resolve the apt packages, changed since it was signed]

- name: two packages that conflict are named with their lines
  publish: {apt: [{name: a, Depends: b}, {name: b, Conflicts: c}, {name: c}, {name: d}]}
  steps: [['apt: {packages: [{name: a}, {name: d}]}'], ['apt: {packages: [{name: c}]}']]
  fails: ['packages.yml:5 asks for `a`', 'packages.yml:9 asks for `c`', '`a` 1 needs `b`', '`b` 1 rules out `c`', Leave one]

- name: a package on hold stays
  publish: {apt: [{name: a, Depends: b (>= 2)}, {name: b}, {name: b, version: 2}]}
  before: apt-get update && apt-get install -y b=1 && apt-mark hold b
  steps: [['apt: {packages: [{name: a}]}']]
  fails: ['`b` 2 would replace a package that is on hold']

- name: a preference is for the native architecture, unless it names another
  publish:
    apt:
    - {name: a, Architecture: i386, Depends: 'b, c'}
    - {name: b, Architecture: i386}
    - {name: b, version: 2, Architecture: i386}
    - {name: c, Architecture: i386}
    - {name: c, version: 2, Architecture: i386}
  before: |
    dpkg --add-architecture i386
    printf 'Package: b c:i386\nPin: version 1\nPin-Priority: 900\n' >/etc/apt/preferences
  steps: [['apt: {packages: [{name: "a:i386"}]}']]
  locks: ['apt a:i386 1', 'apt b:i386 2', 'apt c:i386 1']
  native: apt a:i386

- name: a new package is the newest, though an installed one that was needed earlier has to follow
  publish:
    apt:
    - {name: a, Depends: 'lib, middle'}
    - {name: middle, Depends: lib-dev}
    - {name: lib}
    - {name: lib, version: 2}
    - {name: lib-dev, Depends: lib (= 1)}
    - {name: lib-dev, version: 2, Depends: lib (= 2)}
  before: apt-get update && apt-get install -y lib=1
  steps: [['apt: {packages: [{name: a}]}']]
  locks: [apt a 1, apt lib 2, apt lib-dev 2, apt middle 1]
  native: apt a

- name: an old pin brings its old dependencies
  publish:
    apt:
    - {name: a, Depends: b (= 1)}
    - {name: a, version: 2, Depends: b (= 2)}
    - {name: b, Depends: c (= 1)}
    - {name: b, version: 2, Depends: c (= 2)}
    - {name: c}
    - {name: c, version: 2}
  steps: [['apt: {packages: [{name: a, version: 1}]}']]
  locks: [apt a 1, apt b 1, apt c 1]
  plain_fails: [unmet dependencies, '`install --locked`']

- name: a name that no repository has is not blamed on its pin
  publish: {apt: [{name: a}]}
  steps: [['apt: {packages: [{name: nowhere, version: 1}]}']]
  fails: [no repository has `nowhere`, Check the name]

- name: the installed packages of a new one's source are upgraded with it
  publish: &one_source
    apt:
    - {name: a, version: 2+b1, Source: s (2)}
    - {name: b, Source: s}
    - {name: b, version: 2, Source: s}
    - {name: c, Source: s}
    - {name: c, version: 2, Source: s}
  before: apt-get update && apt-get install -y b=1 c=1
  steps: [['apt: {packages: [{name: a}]}']]
  locks: [apt a 2+b1, apt b 2, apt c 2]
  native: apt a

- name: a pin keeps one of them behind
  publish: *one_source
  before: apt-get update && apt-get install -y b=1 c=1
  steps: [['apt: {packages: [{name: a}, {name: b, version: 1}]}']]
  locks: [apt a 2+b1, apt c 2]

- name: a name that several packages provide is no choice
  publish: {apt: [{name: p, Provides: v}, {name: q, Provides: v}]}
  steps: [['apt: {packages: [{name: v}]}']]
  fails: ['packages.yml:5 asks for `v`', '`p`, `q`', Ask for one of them]
  plain_fails: [virtual package]

- name: a name that one package provides means that one
  publish: &renamed {apt: [{name: libt64, version: 1.2, Provides: lib (= 1.2)}]}
  steps: [['apt: {packages: [{name: lib}]}']]
  locks: [apt libt64 1.2]
  native: apt lib

- name: a pin on such a name leads to its provider
  publish: *renamed
  steps: [['apt: {packages: [{name: lib, version: 1.*}]}']]
  fails: ['Ask for `libt64`']

- name: an architecture that was never added is named
  publish: {apt: [{name: a}, {name: a, Architecture: i386}]}
  steps: [['apt: {packages: [{name: "a:i386"}]}']]
  fails: ['does not have the architecture `i386`', '`architectures: [i386]`']

- name: a pattern takes every package that it matches, and what alone provides a match
  publish: {apt: [{name: zz1}, {name: zz2}, {name: p, Provides: 'zz3, zz4'}, {name: q, Provides: zz4}, {name: azz}]}
  steps: [['apt: {packages: [{name: zz*}]}']]
  locks: [apt p 1, apt zz1 1, apt zz2 1]
  native: apt zz*
  plain: true

- name: a pattern may have a version
  publish: {apt: [{name: zz1}, {name: zz1, version: 2}, {name: zz2}]}
  steps: [['apt: {packages: [{name: zz*, version: 1*}]}']]
  locks: [apt zz1 1, apt zz2 1]
  plain: true
  after: test "$(cat /usr/share/zz?/version)" = 11

- name: a pattern that matches nothing is a conflict
  publish: {apt: [{name: a}]}
  steps: [['apt: {packages: [{name: zz*}]}']]
  fails: ['no repository has `zz*`']

- name: bounds take the best version within them
  publish: {apt: [{name: a, version: 1.0.1}, {name: a, version: '1.10'}, {name: a, version: 1.9}, {name: a, version: 2}]}
  steps: [['apt: {packages: [{name: a, version: ">= 1.2, < 2"}]}']]
  locks: [apt a 1.10]
  plain: true
  after: test "$(cat /usr/share/a/version)" = 1.10

- name: a pin below what is installed downgrades it
  publish: {apt: [{name: a}, {name: a, version: 2}]}
  before: preinstall a
  steps: [['apt: {packages: [{name: a, version: 1}]}']]
  locks: [apt a 1]
  plain: true
  after: test "$(cat /usr/share/a/version)" = 1

- name: the rest of its source goes back with it where it must
  publish:
    apt:
    - {name: a, Source: s, Depends: lib (= 1)}
    - {name: a, version: 2, Source: s, Depends: lib (= 2)}
    - {name: lib, Source: s}
    - {name: lib, version: 2, Source: s}
    - {name: doc, Source: s}
    - {name: doc, version: 2, Source: s}
  before: preinstall a doc
  steps: [['apt: {packages: [{name: a, version: 1}]}']]
  locks: [apt a 1, apt lib 1]

- name: nothing is downgraded without a pin
  publish: {apt: [{name: a, Depends: b (= 1)}, {name: b}, {name: b, version: 2}]}
  before: preinstall b
  steps: [['apt: {packages: [{name: a}]}']]
  fails: ['`b` 1 is older than the installed 2']

- name: a wildcard follows apt's priorities
  publish: &backports
    apt:
    - {name: a, version: 3.25, Depends: data (= 3.25)}
    - {name: data, version: 3.25}
    - {name: a, version: 3.31, suite: backports, Depends: 'data (= 3.31), b'}
    - {name: data, version: 3.31, suite: backports}
    - {name: b}
    - {name: b, version: 2, suite: backports}
  before: add_suite backports
  steps: [['apt: {packages: [{name: a, version: 3.*}]}']]
  locks: [apt a 3.25, apt data 3.25]
  plain: true
  after: test "$(cat /usr/share/a/version)" = 3.25

- name: a release and a version go together
  publish: *backports
  before: add_suite backports
  steps: [['apt: {packages: [{name: a/backports, version: 3.31}]}']]
  locks: [apt a 3.31, apt b 1, apt data 3.31]
  native: apt a/backports
  plain: true
  after: test "$(cat /usr/share/{a,b}/version)" = 3.311

- name: a repository counts from its own phase on
  publish: &later {apt: [{name: a, Depends: b}, {name: b}, {name: c}, {name: a, version: 2, suite: extra}, {name: b, version: 2, suite: extra}, {name: c, version: 2, suite: extra}, {name: d, suite: extra}]}
  steps:
  - - 'apt: {packages: [{name: a}]}'
    - &adds_extra >-
      apt: {packages: [{name: c}], repos: {own: {out_file: own.list,
      entry: 'deb [signed-by=/usr/share/keyrings/rig.gpg] http://repo.test/apt extra main'}}}
  locks: [apt a 1, apt b 1, apt c 2]
  plain: true
  after: test "$(cat /usr/share/{a,b,c}/version)" = 112

- name: a package that only a later phase's repository has is named so
  publish: *later
  steps: [['apt: {packages: [{name: d}]}', *adds_extra]]
  fails: [a later phase adds that repository]

- name: an armored key needs no gpg, and an https source no certificates in the target
  publish: {apt: [{name: a, suite: extra}]}
  before: rm /usr/bin/gpg; mv /etc/ssl/certs /etc/ssl/gone || true
  steps:
  - - >-
      apt: {packages: [{name: a}], repos: {own: {key_url: 'https://repo.test/key.asc', out_file: own.list,
      entry: 'deb [signed-by=/usr/share/keyrings/own.gpg] https://repo.test/apt extra main'}}}
  locks: [apt a 1]
  plain: true
  after: cmp /srv/key.gpg /usr/share/keyrings/own.gpg

- name: a script may link a manual page on a base that has no manual
  publish: {apt: [{name: a, postinst: 'ln -s /x /usr/share/man/man1/a.1.gz; ln -s /x /usr/share/man/man7/a.7.gz'}]}
  before: rm -rf /usr/share/man
  steps: [['apt: {packages: [{name: a}]}']]
  locks: [apt a 1]
  plain: true

- name: preferences are read as loosely as apt reads them
  publish: {apt: [{name: a, Depends: 'b, c, d'}, {name: b}, {name: b, version: 2}, {name: c}, {name: c, version: 2}, {name: d}, {name: d, version: 2, suite: extra}]}
  before: |
    add_suite extra
    printf 'Package: [ab]\nPin: version 2\nPin-Priority: -1 # never\n\nPackage: x\nPin: version 1\nPackage: c\nPin: version 2\nPin-Priority: 1\n\n' >/etc/apt/preferences
    printf 'Package: d\nPin: release a=x, a=extra\nPin-Priority: 1\n' >>/etc/apt/preferences
  steps: [['apt: {packages: [{name: a}]}']]
  locks: [apt a 1, apt b 1, apt c 1, apt d 1]
  native: apt a
