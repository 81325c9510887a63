base: debian:12-slim
build_steps:
- name: system
  phases:
  - name: python
    apt:
      packages:
      - {name: ca-certificates, version: '20*'}
      - {name: python3, version: '3.*'}
- name: libraries
  phases:
  - name: pip
    tools:
      python_binary_path: /usr/bin/python3
      pip: {version: '25.2', needs_break_system_packages: true}
  - name: requests
    pip:
      packages:
      - {name: requests, version: ==2.32.3}
