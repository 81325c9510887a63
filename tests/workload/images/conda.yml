base: oci:base
build_steps:
- name: environment
  validation_cfg: {version_mandatory: false}
  phases:
  - name: micromamba
    tools: {micromamba: {version: 2.0.0-0}}
  - name: packages
    conda:
      channels: [conda-forge]
      packages:
      - {name: python, version: '=3.12'}
      - {name: numpy}
      - {name: pip}
      - {name: requests}
- name: more
  validation_cfg: {version_mandatory: false}
  phases:
  - name: python
    tools: {python_binary_path: /opt/conda/bin/python}
  - name: wheels
    pip:
      packages:
      - {name: contourpy}
  - name: cell
    pip:
      cell: lint
      packages:
      - {name: pyflakes}
