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

- name: Python brings pip, and is linked before it
  publish: {conda: [{name: python, version: 3.12.4}, {name: pip, depends: [python, wheel]}, {name: wheel, depends: [python]}]}
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: python}]}']]
  locks: [conda pip 1, conda python 3.12.4, conda wheel 1]
  native: conda main python
  between: |
    underlay install --locked --dry-run --package-file packages.yml --build-step s0 >plan
    grep -m1 file:// plan | grep /python-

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
