- name: a version and a build in one spec, with a virtual package from an earlier phase
  publish:
    conda:
    - {name: a, version: '1.0', build: h_cuda, depends: ['__cuda >=13', '__glibc >=2.17']}
    - {name: a, version: '1.0', build: h_cpu, build_number: 1}
    - {name: a, version: '2.0', build: h_cuda}
  steps: [[micromamba, "variables: {CONDA_OVERRIDE_CUDA: '13'}", 'conda: {channels: [main], packages: [{name: a, version: =1.0=*_cuda}]}']]
  locks: [conda a 1.0]
  after: grep h_cuda /opt/conda/share/a/version && grep conda.anaconda.org/main /opt/conda/conda-meta/a-*.json

- name: without a GPU the other build is taken
  publish: {conda: [{name: a, build: h_cuda, build_number: 1, depends: [__cuda]}, {name: a, build: h_cpu}]}
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}']]
  locks: [conda a 1]
  native: conda main a
  after: grep h_cpu /opt/conda/share/a/version

- name: a later pin steers an earlier step
  publish: {conda: [{name: a, depends: [b]}, {name: b}, {name: b, version: 2}]}
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}'], ['conda: {packages: [{name: b, version: 1}]}']]
  locks: [conda a 1, conda b 1]

- name: the first channel wins, a constraint holds, and a tracked feature comes last
  publish:
    conda:
    - {name: a, depends: [b, c], constrains: ['b <2', 'absent >1']}
    - {name: a, version: 2, channel: other}
    - {name: b, channel: other}
    - {name: b, version: 2, channel: other}
    - {name: c, noarch: generic}
    - {name: c, version: 2, track_features: debug}
  steps: [[micromamba, 'conda: {channels: [main, other], packages: [{name: a}]}']]
  locks: [conda a 1, conda b 1, conda c 1]
  native: conda main,other a

- name: a package may name its channel, and repodata may be compressed
  publish: {conda: [{name: a}, {name: a, version: 2, channel: other}]}
  before: zstd -q --rm /srv/conda/other/*/repodata.json
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a, channel: other}]}']]
  locks: [conda a 2]

- name: Python brings pip, and a dry run only says so
  publish: {conda: [{name: python, version: 3.12.4}, {name: pip, depends: [python, wheel]}, {name: wheel, depends: [python]}]}
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: python}]}']]
  locks: [conda pip 1, conda python 3.12.4, conda wheel 1]
  native: conda main python
  between: |
    underlay install --locked --dry-run --package-file packages.yml --build-step s0 >plan
    grep -i 'unpack.*/python-3.12.4' plan && ! test -e /opt/conda

- name: a version that the base has is replaced
  publish: {conda: [{name: a, files: {old: text}}, {name: a, version: 2}]}
  before: echo a=1 | MAMBA_ROOT_PREFIX=/opt/conda /fixtures/micromamba.py install -c http://repo.test/conda/main --file /dev/stdin
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a, version: 2}]}']]
  locks: [conda a 2]
  after: grep ^2 /opt/conda/share/a/version && ! test -e /opt/conda/old

- name: a channel may keep its files elsewhere
  publish: {conda: [{name: a}]}
  before: |
    cd /srv/conda/main/linux-* && mkdir ../pool && mv a-* ../pool
    sed -i 's|"info": {|&"base_url": "../pool", |' repodata.json
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}']]
  locks: [conda a 1]

- name: sharded repodata is used, and only the shards that are reached
  publish: {conda: [{name: a, depends: [b], zipped: true}, {name: b, noarch: generic}, {name: b, version: 2, noarch: generic}, {name: c}]}
  before: |
    for folder in /srv/conda/main/*; do
      PYTHONPATH=/fixtures/publish /opt/peers/bin/python -Bc "import conda_forms, json; conda_forms.write_shards('$folder', json.load(open(0)))" <$folder/repodata.json
      rm $folder/repodata.json
    done
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}']]
  locks: [conda a 1, conda b 2]
  native: conda main a
  between: test "$(grep /shards/ /var/log/requests | sort -u | wc -l)" = 2

- name: records for newer clients are read too, and their extras
  publish: {conda: [{name: a, depends: ['b[extras=[x]]']}, {name: b, extra_depends: {x: [c], y: [d]}, zipped: true}, {name: c}, {name: d}]}
  before: |
    sed -i -E 's|"packages.conda": \{"(b-1-0).conda"(.*)\}$|"v3": {"conda": {"\1"\2}}|' /srv/conda/main/linux-*/repodata.json
    grep v3 /srv/conda/main/linux-*/repodata.json
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}']]
  locks: [conda a 1, conda b 1, conda c 1]
  native: conda main a

- name: a condition on the target is decided
  publish:
    conda:
    - {name: a, depends: ['absent[when="__win"]', 'b[when="__unix and __glibc>=2.17"]', 'absent[when="__osx or __glibc<2"]']}
    - {name: b}
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}']]
  locks: [conda a 1, conda b 1]
  native: conda main a

- name: a condition on another package goes by its chosen version
  publish:
    conda:
    - {name: a, depends: ['old[when="p<2"]', 'new[when="p>=2 or __win"]', 'new[when="q"]']}
    - {name: p}
    - {name: p, version: 2}
    - {name: q}
    - {name: old}
    - {name: new}
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}, {name: p, version: 1}]}']]
  locks: [conda a 1, conda old 1, conda p 1]
  native: conda main a p=1

- name: a version before a build is a prefix to micromamba
  publish: &series {conda: [{name: a, version: 3.12.0, build: h_cpython}, {name: a, version: 3.12.9, build: h_cpython}, {name: a, version: 3.13.0, build: h_cpython}]}
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a, version: =3.12=*_cpython}]}']]
  locks: [conda a 3.12.9]

- name: and exact to conda
  publish: *series
  steps: [[micromamba, 'tools: {conda_binary_path: /bin/true}', 'conda: {binary: Conda, channels: [main], packages: [{name: a, version: 3.12, build: "*_cpython"}]}']]
  locks: [conda a 3.12.0]

- name: a package for a newer processor names the variable that allows it
  publish: &levels
    conda:
    - {name: a, depends: ['_x86_64-microarch-level >=3']}
    - {name: _x86_64-microarch-level, version: 1, depends: ['__archspec 1.* x86_64']}
    - {name: _x86_64-microarch-level, version: 3, depends: ['__archspec 1.* x86_64_v3']}
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}']]
  fails: ['Nothing matches `__archspec 1.* x86_64_v3`', "variables: {CONDA_OVERRIDE_ARCHSPEC: 'x86_64_v3'}"]

- name: and that variable does
  publish: *levels
  steps: [[micromamba, "variables: {CONDA_OVERRIDE_ARCHSPEC: 'x86_64_v3'}", 'conda: {channels: [main], packages: [{name: a}]}']]
  locks: [conda _x86_64-microarch-level 3, conda a 1]

- name: a package for a GPU names its variable too
  publish: {conda: [{name: a, depends: ['__cuda >=12']}]}
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}']]
  fails: [CONDA_OVERRIDE_CUDA]

- name: the defaults are in Anaconda's repository
  publish: &anaconda {conda: [{name: a, depends: [b], channel: pkgs/main}, {name: b, channel: pkgs/r}]}
  before: &move_to_anaconda mkdir /srv/anaconda && mv /srv/conda/pkgs /srv/anaconda
  steps: [[micromamba, 'conda: {channels: [defaults], packages: [{name: a}]}']]
  locks: [conda a 1, conda b 1]
  plain: true
  after: test -f /opt/conda/share/b/version

- name: and so is each of them by its own name
  publish: *anaconda
  before: *move_to_anaconda
  steps: [[micromamba, 'conda: {channels: [pkgs/main], packages: [{name: a}, {name: b, channel: pkgs/r}]}']]
  locks: [conda a 1, conda b 1]
  after: grep repo.anaconda.com/pkgs/r/ packages.lock

- name: .condarc adds channels and says where they are, and its credentials stay out of the lockfile
  publish: {conda: [{name: a, depends: [b, c, d]}, {name: b, channel: own/team/label/x}, {name: c, channel: one}, {name: d, channel: two}]}
  before: |
    mkdir -p /etc/conda/condarc.d
    echo 'channel_alias: http://user:secret@repo.test/private/conda' >/etc/conda/condarc.d/alias.yml
    printf '%s\n' 'channels: [repeated]' 'channels: [team/label/x, ~, both]' 'custom_channels: {team: "http://repo.test/conda/own"}' \
      'custom_multichannels: {both: [one, "http://repo.test/conda/two"]}' 'unrelated: [key]' >~/.condarc
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}']]
  locks: [conda a 1, conda b 1, conda c 1, conda d 1]
  between: rm -r ~/.cache
  after: grep repo.test/private/conda/one packages.lock && ! grep -r secret packages.lock /opt/conda

- name: .netrc has the login of a channel
  publish: {conda: [{name: a}]}
  before: echo 'machine repo.test login user password secret' >~/.netrc
  steps: [[micromamba, 'conda: {channels: ["http://repo.test/private/conda/main"], packages: [{name: a}]}']]
  locks: [conda a 1]
  between: rm -r ~/.cache
  after: test -f /opt/conda/share/a/version

- name: an environment's pins bound its packages, and ask for none
  publish: {conda: [{name: a, depends: [b]}, {name: a, version: 2, depends: [b]}, {name: b}, {name: b, version: 2}, {name: c}]}
  before: |
    mkdir -p /opt/conda/conda-meta
    printf '# Tested with these\r\n\r\na 1.*  # not yet 2\r\nc ==1\r\n' >/opt/conda/conda-meta/pinned
    echo 'pinned_packages: [main::b<2]' >~/.condarc
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}']]
  locks: [conda a 1, conda b 1]

- name: a pin that stands in the way is named with its line
  publish: {conda: [{name: a}, {name: a, version: 2}]}
  before: mkdir -p /opt/conda/conda-meta; printf 'b 1.*\na=1\n' >/opt/conda/conda-meta/pinned
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a, version: 2}]}']]
  fails: ['`a` 2 is ruled out by the pin `a=1` of /opt/conda/conda-meta/pinned:2']

- name: so is one that is no spec
  publish: {conda: [{name: a}]}
  before: mkdir -p /opt/conda/conda-meta; echo 'a >=>1' >/opt/conda/conda-meta/pinned
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}']]
  fails: ['Cannot read a pin of /opt/conda/conda-meta/pinned:1', '`a >=>1` is not a valid conda spec']

- name: a mistake in .condarc names its key
  publish: {conda: [{name: a}]}
  before: |
    printf 'auto_activate: false\nchannels: http://user:secret@repo.test\n' >~/.condarc
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}']]
  fails: ['Cannot read `/root/.condarc`', '`channels` has the wrong kind of value']

- name: a conda root that is there and empty is used
  publish: {conda: [{name: a}]}
  before: mkdir /opt/conda
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}']]
  locks: [conda a 1]
  plain: true
  after: test -f /opt/conda/share/a/version

- name: a page that is no repodata is an error
  publish: {conda: [{name: a}]}
  before: sed -i 's/}}, "packages.conda.*//' /srv/conda/main/linux-*/repodata.json
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}']]
  fails: [Cannot read, repodata.json, at byte]

- name: a channel at the top of a server is named without its password
  publish: {conda: [{name: a}]}
  before: |
    mv /srv/conda/main/* /srv
    echo 'channels: ["http://user:secret@repo.test/"]' >~/.condarc
  steps: [[micromamba, 'conda: {packages: [{name: a}]}']]
  locks: [conda a 1]
  after: test "$(grep -c secret packages.lock)" = 0

- name: and without its token
  publish: {conda: [{name: a}]}
  before: mkdir /srv/t; mv /srv/conda/main /srv/t/hush
  steps: [[micromamba, 'conda: {channels: ["http://repo.test/t/hush"], packages: [{name: a}]}']]
  locks: [conda a 1]
  installs: false
  after: test "$(grep -c hush packages.lock)" = 0

- name: a token in the alias reaches each channel, and a certificate need not be checked
  publish: {conda: [{name: a}]}
  before: |
    mkdir /srv/t; mv /srv/conda /srv/t/hush; cp /dev/null /etc/rig-ca.crt
    printf '%s\n' 'channel_alias: https://repo.test/t/hush' 'ssl_verify: false' >~/.condarc
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}']]
  locks: [conda a 1]
  between: rm -r ~/.cache
  after: test "$(grep -c hush packages.lock)" = 0

- name: .condarc may name the certificate to trust
  publish: {conda: [{name: a}]}
  before: |
    cp /etc/rig-ca.crt /etc/own.pem; cp /dev/null /etc/rig-ca.crt
    echo 'ssl_verify: /etc/own.pem' >~/.condarc
  steps: [[micromamba, 'conda: {channels: ["https://repo.test/conda/main"], packages: [{name: a}]}']]
  locks: [conda a 1]
  between: rm -r ~/.cache

- name: a version without the build that is asked for
  publish:
    conda: [{name: a, version: 2, build: h2_cpu}, {name: a, build: h1_cuda}]
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a, version: "=2=*_cuda"}]}']]
  fails: ['Nothing matches `a=2=*_cuda`', 'It is the build that does not match: `a` has `h2_cpu`.']
