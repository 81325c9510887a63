- name: pip yields to conda
  publish:
    conda: [&python {name: python, version: 3.11.2, real: true}, {name: numpy, version: 1.26.4, dist: numpy}, {name: numpy, version: 2.2.0, dist: numpy}]
    pip:
    - {name: contourpy, version: 1.4, requires: ['numpy>=2']}
    - {name: contourpy, version: 1.3, requires: ['numpy>=1.23']}
    - {name: numpy, version: 1.26.4}
    - {name: numpy, version: 2.2.0}
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: numpy, version: 1.26.4}]}', conda-python, 'pip: {packages: [{name: contourpy}]}']]
  locks: [conda numpy 1.26.4, conda python 3.11.2, pip contourpy 1.3]
  plain: true
  after: /opt/conda/bin/python -c 'import contourpy, numpy; assert (contourpy.version, numpy.source) == ("1.3", "conda")'

- name: conda yields to pip
  publish: &old_numpy
    conda:
    - *python
    - {name: numpy, version: 1.25.0, dist: numpy}
    - {name: numpy, version: 1.26.4, dist: numpy}
    - {name: numpy, version: 2.1.0, dist: numpy}
    - {name: numpy, version: 2.2.0, dist: numpy}
    - {name: pandas, version: 3, dist: pandas, depends: ['numpy >=2']}
    - {name: pandas, version: 2, dist: pandas, depends: [numpy]}
    pip: [{name: old, requires: ['numpy<2']}, {name: numpy, version: 1.26.4}, {name: numpy, version: 2.2.0}]
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: pandas}]}', conda-python, 'pip: {packages: [{name: old}]}']]
  locks: [conda numpy 1.26.4, conda pandas 2, conda python 3.11.2, pip old 1]
  plain_fails: ['has installed `numpy==2.2.0`, which pip must not overwrite', underlay lock]
  after: /opt/conda/bin/python -c 'import numpy, old; assert (numpy.version, numpy.source) == ("1.26.4", "conda")'

- name: a constraint of pip's steers conda
  publish: *old_numpy
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: numpy}]}', conda-python, 'pip: {constraints: [numpy<1.26], packages: [{name: numpy}]}']]
  locks: [conda numpy 1.25.0, conda python 3.11.2]

- name: two pins conflict
  publish: *old_numpy
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: numpy, version: ">=2.2"}]}', conda-python, 'pip: {packages: [{name: numpy, version: 1.26.4}]}']]
  fails: ['1 conflict', 'packages.yml:6 asks for `numpy>=2.2`', 'packages.yml:8 asks for `numpy==1.26.4`', 'since conda installs `numpy` 2.2.0']

- name: two dependencies conflict
  publish: *old_numpy
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: pandas, version: 3}]}', conda-python, 'pip: {packages: [{name: old}]}']]
  fails: ['packages.yml:6 asks for `pandas=3`', 'packages.yml:8 asks for `old`', '`old` 1 needs `numpy<2`', 'In conda: `pandas` 3 needs `numpy >=2`']

- name: conda yields before pip takes an ancient source that states no bound
  publish:
    conda: [*python, {name: numpy, dist: numpy}, {name: numpy, version: 2, dist: numpy}]
    pip: &numba [{name: numba, version: 6, requires: ['numpy<2']}, {name: numba, sdist: true, requires: [numpy]}]
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: numpy}]}', conda-python, 'pip: {packages: [{name: numba}]}']]
  locks: [conda numpy 1, conda python 3.11.2, pip numba 6]

- name: and pip takes that if conda cannot
  publish: {conda: [*python, {name: numpy, version: 2, dist: numpy}], pip: *numba}
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: numpy}]}', conda-python, 'pip: {packages: [{name: numba}]}']]
  locks: [conda numpy 2, conda python 3.11.2, pip numba 1]
  installs: false

- name: the names differ, and the record or the package's own files tell
  publish:
    conda:
    - *python
    - {name: pytorch, dist: torch, zipped: true, copies: {lib/ballast: /usr/bin/python3.11}}
    - {name: msgpack-python, dist: msgpack, purls: ['pkg:pypi/msgpack?source=hash-mapping']}
    - {name: matplotlib-base, dist: matplotlib, files: {site-packages/matplotlib/_vendor/bundled-1.dist-info/METADATA: ''}}
    - {name: matplotlib, depends: [matplotlib-base, python]}
    - {name: graphviz, depends: [python]}
    pip:
    - {name: a, requires: [torch, msgpack, matplotlib, graphviz, bundled]}
    - {name: torch, version: 2}
    - {name: msgpack, version: 2}
    - {name: matplotlib, version: 2}
    - {name: graphviz}
    - {name: bundled}
  steps:
  - - micromamba
    - 'conda: {channels: [main], packages: [{name: pytorch}, {name: msgpack-python}, {name: matplotlib}, {name: graphviz}]}'
    - conda-python
    - 'pip: {packages: [{name: a}]}'
  locks: [conda graphviz 1, conda matplotlib 1, conda matplotlib-base 1, conda msgpack-python 1, conda python 3.11.2, conda pytorch 1, pip a 1, pip bundled 1, pip graphviz 1]
  between: |
    grep pytorch /var/log/requests | tee asked | grep bytes= && ! grep -v bytes= asked && ! grep msgpack-python /var/log/requests || exit 1
    : >/var/log/requests
    CONDA_OVERRIDE_LINUX=7 UNDERLAY_MIRROR='https://github.com=http://repo.test/github https://conda.anaconda.org=http://repo.test/conda' \
      underlay lock --package-file packages.yml
    test "$(grep -c pytorch /var/log/requests)" = 0
  after: /opt/conda/bin/python -c 'import torch, msgpack, matplotlib; assert torch.source == msgpack.source == matplotlib.source'

- name: a conflict over a name that differs gives both
  publish: {conda: [*python, {name: pytorch, dist: torch}], pip: [{name: torch, version: 2}]}
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: pytorch}]}', conda-python, 'pip: {packages: [{name: torch, version: 2}]}']]
  fails: ['asks for `pytorch`', 'asks for `torch==2`', 'conda installs `torch` 1, as `pytorch`']

- name: a package whose own version is not its conda version counts as the former
  publish:
    conda:
    - *python
    - {name: tz, version: 2024b, depends: [python], files: {lib/python3.11/site-packages/tzdata-2024.2.dist-info/METADATA: "Name: tzdata\nVersion: 2024.2\n"}}
    - {name: tz, version: 2024a, depends: [python], files: {lib/python3.11/site-packages/tzdata-2024.1.dist-info/METADATA: "Name: tzdata\nVersion: 2024.1\n"}}
    pip: [{name: tzdata, version: 2024.1}]
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: tz}]}', conda-python, 'pip: {packages: [{name: tzdata, version: 2024.1}]}']]
  locks: [conda python 3.11.2, conda tz 2024a]

- name: pip adds what an extra of conda's package needs, and nothing else
  publish:
    conda: [*python, {name: dask-core, dist: dask, zipped: true, requires: [left-out-by-conda, 'b; extra == "array"', 'c; extra == "other"']}]
    pip: [{name: b}, {name: c}, {name: dask, version: 2}]
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: dask-core}]}', conda-python, 'pip: {packages: [{name: dask, extras: [array]}]}']]
  locks: [conda dask-core 1, conda python 3.11.2, pip b 1]

- name: conda does without a package that pip needs in a version which it lacks
  publish:
    conda: [*python, {name: a, version: 2, depends: [b]}, {name: a, depends: [python]}, {name: b, dist: b}]
    pip: [{name: b, version: 2}]
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: a}]}', conda-python, 'pip: {packages: [{name: b, version: 2}]}']]
  locks: [conda a 1, conda python 3.11.2, pip b 2]

- name: what conda brings in a later step, pip installs in the same version
  publish: *old_numpy
  steps:
  - [micromamba, 'conda: {channels: [main], packages: [{name: python}]}', conda-python, 'pip: {packages: [{name: old}]}']
  - ['conda: {packages: [{name: numpy}]}']
  locks: [conda numpy 1.26.4 s1, conda python 3.11.2, pip numpy 1.26.4, pip old 1]
  after: /opt/conda/bin/python -c 'import numpy; assert (numpy.version, numpy.source) == ("1.26.4", "conda")'

- name: a source is built with tools from the index, whatever conda provides
  publish:
    conda: [*python, {name: tool, version: 2, dist: tool}]
    pip: [{name: a, sdist: true, build_requires: [helper], requires: [tool]}, {name: helper, requires: [tool]}, {name: tool}]
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: tool}]}', conda-python, 'pip: {packages: [{name: a}]}']]
  locks: [conda python 3.11.2, conda tool 2, pip a 1]
  installs: false
  after: grep tool-1-py3 packages.lock

- name: another Python and a cell are not bound
  publish: *old_numpy
  steps:
  - [micromamba, 'conda: {channels: [main], packages: [{name: numpy, version: 2.2}]}', python, 'pip: {packages: [{name: old}]}', 'pip: {cell: c, packages: [{name: old}]}']
  locks: [conda numpy 2.2.0, conda python 3.11.2, pip numpy 1.26.4, pip numpy 1.26.4, pip old 1, pip old 1]
  plain: true

- name: tools.pip replaces conda's pip, as it is meant to
  publish: {conda: [*python, {name: pip, version: 25, dist: pip}], pip: [{name: pip, version: 21.3.1}, {name: setuptools}, {name: wheel}]}
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: python}]}', 'tools: {python_binary_path: /opt/conda/bin/python, pip: {version: 21.3.1}}']]
  locks: [conda pip 25, conda python 3.11.2, pip pip 21.3.1, pip setuptools 1, pip wheel 1]
  installs: false

- name: R and conda steer each other too
  publish:
    conda: [{name: r-base, version: 4.3.0}, {name: r-bb, version: 1.0_2, depends: [r-base]}, {name: r-bb, version: '2.0', depends: [r-base]}]
    r: [{name: aa, version: '1.0', Imports: Bb (< 2.0)}, {name: Bb, version: '3.0'}, {name: Bb, version: '1.5', archived: true}]
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: r-bb}]}', 'tools: {r_binary_path: /opt/conda/bin/Rscript}', 'r: {packages: [{name: aa}]}']]
  locks: [conda r-base 4.3.0, conda r-bb 1.0_2, r aa 1.0]
  installs: false

- name: apt's R package counts, and another version only shadows it
  publish:
    apt: [{name: r-cran-bb, version: 1.0-1}, {name: r-bioc-cc, version: 1.0-1}]
    r: [{name: aa, version: '1.0', Imports: 'Bb, Cc (>= 2.0)'}, {name: Bb, version: '2.0'}, {name: Cc, version: '2.0'}]
  steps: [['apt: {packages: [{name: r-cran-bb}, {name: r-bioc-cc}]}', r, 'r: {packages: [{name: aa}]}']]
  locks: [apt r-bioc-cc 1.0-1, apt r-cran-bb 1.0-1, r Cc 2.0, r aa 1.0]
  installs: false

- name: a free-threaded Python gets wheels of its own ABI
  publish: &flavours
    conda:
    - {name: python, version: 3.13.0, build: 0_cp313, constrains: ['python_abi 3.13.* *_cp313']}
    - {name: python, version: 3.13.0, build: 0_cp313t, depends: ['python_abi 3.13.* *_cp313t'], track_features: py_freethreading}
    - {name: python_abi, version: '3.13', build: 0_cp313t}
    - {name: python, version: 3.9.0, build: 0_73_pypy, constrains: ['python_abi 3.9 *_pypy39_pp73'], track_features: pypy}
    pip:
    - {name: a, version: 5, tag: cp313-cp313-linux_x86_64.linux_aarch64}
    - {name: a, version: 4, tag: cp39-abi3-linux_x86_64.linux_aarch64}
    - {name: a, version: 3, tag: cp313-cp313t-linux_x86_64.linux_aarch64}
    - {name: a, version: 2, tag: pp39-pypy39_pp73-linux_x86_64.linux_aarch64, requires: ['b; platform_python_implementation == "PyPy"']}
    - {name: b}
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: python, build: "*_cp313t"}]}', 'tools: {python_binary_path: /opt/conda/bin/python3.13t}', 'pip: {packages: [{name: a}]}']]
  locks: [conda python 3.13.0, conda python_abi 3.13, pip a 3]
  installs: false

- name: PyPy gets its own wheels and markers
  publish: *flavours
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: python, build: "*_pypy"}]}', conda-python, 'pip: {packages: [{name: a}]}']]
  locks: [conda python 3.9.0, pip a 2, pip b 1]
  installs: false

- name: the series in the interpreter's path steers conda
  publish: &series
    conda: [{name: python, version: 3.11.0}, {name: python, version: 3.12.0}, {name: python, version: 3.13.0}]
    pip: [{name: a}]
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: python}]}', 'tools: {python_binary_path: /opt/conda/bin/python3.11}', 'pip: {packages: [{name: a}]}']]
  locks: [conda python 3.11.0, pip a 1]
  installs: false

- name: or conflicts with its pin
  publish: *series
  steps: [[micromamba, 'conda: {channels: [main], packages: [{name: python, version: "3.12"}]}', 'tools: {python_binary_path: /opt/conda/bin/python3.11}', 'pip: {packages: [{name: a}]}']]
  fails: ['installs Python 3.12.0, which has no `/opt/conda/bin/python3.11`', 'Change `python_binary_path`']
