# What is known to vary: compiled sources, font and manual caches, Java's certificates, new users and a machine's ID.
base: oci:base
build_steps:
- name: system
  validation_cfg: {version_mandatory: false}
  phases:
  - name: packages
    apt:
      packages:
      - {name: ca-certificates}
      - {name: python3-pip}
      - {name: fontconfig}
      - {name: fonts-dejavu-core}
      - {name: default-jre-headless}
      - {name: man-db}
      - {name: dbus}
      - {name: r-base-core}
      - {name: libxml2}
  - name: programs
    tools:
      python_binary_path: /usr/bin/python3
      r_binary_path: /usr/bin/Rscript
      pip: {version: '25.2', needs_break_system_packages: true}
- name: sources
  validation_cfg: {version_mandatory: false}
  phases:
  - name: python
    pip:
      install_build_tools_ephemerally: true
      build_packages: [python3-dev]
      packages:
      - {name: docopt}
      - {name: netifaces}
  - name: r
    r:
      repos: file:///work/cran
      build_packages: [g++, libxml2-dev, make, pkg-config]
      packages:
      - {name: xml2}
