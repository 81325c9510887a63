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
  before: rm /srv/r/src/contrib/Archive/aa/index.html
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
