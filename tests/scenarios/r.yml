- name: a dash and a dot are equal, R and its base packages are not fetched, and the URL keeps the dash
  publish: {r: [{name: aa, version: 1.2-3, Depends: R (>= 4.0), Imports: grid, LinkingTo: bb}, {name: bb, version: '1.0'}]}
  steps: [[r, 'r: {packages: [{name: aa, version: 1.2.3}]}']]
  locks: [r aa 1.2-3, r bb 1.0]
  after: grep contrib/aa_1.2-3.tar.gz packages.lock

- name: a version for a newer R gives way to an archived one
  publish:
    r:
    - {name: aa, version: '2.0', Depends: R (>= 9.0)}
    - {name: aa, version: '1.0', Imports: bb (>= 1.0), archived: true}
    - {name: bb, version: '1.0'}
  steps: [[r, 'r: {packages: [{name: aa}]}']]
  locks: [r aa 1.0, r bb 1.0]

- name: a pinned version is found in an archive that has no listing
  publish: {r: [{name: aa, version: '2.0'}, {name: aa, version: 1.0-1, archived: true}]}
  before: rm /srv/r/src/contrib/{Archive/aa/index.html,Meta/archive.rds}
  steps: [[r, 'r: {packages: [{name: aa, version: 1.0.1}]}']]
  locks: [r aa 1.0-1]

- name: a locked tarball that has moved to the archive is found there
  publish: {r: [{name: aa, version: '1.0'}]}
  steps: [[r, 'r: {packages: [{name: aa}]}']]
  locks: [r aa 1.0]
  between: cd /srv/r/src/contrib && mkdir -p Archive/aa && mv aa_1.0.tar.gz Archive/aa && rm -r ~/.cache/underlay

- name: a cycle among builds is an error
  publish: {r: [{name: aa, version: '1.0', Imports: bb}, {name: bb, version: '1.0', Imports: aa}]}
  steps: [[r, 'r: {packages: [{name: aa}]}']]
  fails: ['`aa` and `bb` need each other to be built']

- name: a package for Windows is refused
  publish: {r: [{name: aa, version: '1.0', OS_type: windows}]}
  steps: [[r, 'r: {packages: [{name: aa}]}']]
  fails: ['`aa` 1.0 is for Windows only']

- name: a copy of a version for a later R does not hide the plain one
  publish: {r: [{name: aa, version: '1.0', Depends: R (>= 9.0), Path: 9.0.0/Recommended}, {name: aa, version: '1.0'}]}
  steps: [[r, 'r: {packages: [{name: aa}]}']]
  locks: [r aa 1.0]

- name: an archive that only Meta/archive.rds lists is found
  publish: {r: [{name: aa, version: '2.0'}, {name: aa, version: 1.1-1, archived: true}, {name: aa, version: '1.0', archived: true}]}
  before: rm /srv/r/src/contrib/Archive/aa/index.html
  steps: [[r, 'r: {packages: [{name: aa, version: < 2}]}']]
  locks: [r aa 1.1-1]
  plain: true
  after: Rscript -e 'stopifnot(packageVersion("aa") == "1.1.1")'

- name: a pinned dependency goes first, wherever it is listed
  publish:
    r:
    - {name: top, version: '1.0', Imports: between}
    - {name: between, version: '1.0', Imports: mid}
    - {name: mid, version: '2.0', Depends: R (>= 9.0)}
    - {name: mid, version: '1.0', archived: true}
  steps: [[r, 'r: {packages: [{name: top, version: "1.0"}, {name: mid, version: "1.0"}]}']]
  locks: [r between 1.0, r mid 1.0, r top 1.0]
  plain: true
  after: Rscript -e 'library(top); stopifnot(packageVersion("mid") == "1.0")'

- name: a repository with no remotes serves its current versions
  publish: &no_remotes {r: [{name: aa, version: '2.0', Imports: bb}, {name: aa, version: '1.0', archived: true}, {name: bb, version: '1.0'}]}
  before: &remove_remotes rm -r /usr/lib/R/site-library/remotes
  steps: [[r, 'r: {packages: [{name: aa, version: ">= 1.5"}]}']]
  locks: [r aa 2.0, r bb 1.0]
  plain: true
  after: Rscript -e 'library(aa)'

- name: and an older one only from a lockfile
  publish: *no_remotes
  before: *remove_remotes
  steps: [[r, 'r: {packages: [{name: aa, version: "1.0"}]}']]
  locks: [r aa 1.0]
  plain_fails: [an older version takes remotes, Add CRAN]

- name: a binary is locked by its own hash and compiles nothing, and a package with none is built
  publish: &binaries
    r:
    - {name: aa, version: '1.0', binary: true, files: {src/a.c: 'int a;', configure: "#!/bin/sh\necho \"built $*\" >>/tmp/builds"}}
    - {name: bb, version: '1.0', Imports: aa}
  before: rm /tmp/builds
  steps: [[r, 'r: {repos: "http://repo.test/by-agent/r", packages: [{name: bb}]}']]
  locks: [r aa 1.0, r bb 1.0]
  plain: true
  between: |
    grep "$(sha256sum </srv/r/src/contrib/aa_1.0.tar.gz.binary | cut -c-64)" packages.lock
    test "$(grep -c user_agent packages.lock)" = 1 && rm -r ~/.cache /usr/bin/make
  after: Rscript -e 'library(bb); library(aa)' && ! test -e /tmp/builds

- name: a package with settings for its build is built
  publish: *binaries
  before: rm /tmp/builds
  steps: [[r, 'r: {repos: "http://repo.test/by-agent/r", packages: [{name: aa, variant: {configure_args: --own}}]}']]
  locks: [r aa 1.0]
  plain: true
  after: grep -x 'built --own' /tmp/builds

- name: a binary for another R gives way to the source
  publish: *binaries
  before: |
    rm /tmp/builds; cd /srv/r/src/contrib; tar xf aa_1.0.tar.gz.binary
    sed -i 's/^Built: R [0-9.]*/Built: R 3.6.0/' aa/DESCRIPTION; tar czf aa_1.0.tar.gz.binary aa
  steps: [[r, 'r: {repos: "http://repo.test/by-agent/r", packages: [{name: aa}]}']]
  locks: [r aa 1.0]
  after: grep built /tmp/builds
