# A few Python packages. With `--prefix DIR` they go into DIR/venv, and need no root.
build_steps:
- name: demo
  phases:
  - name: python
    tools:
      python_binary_path: /usr/bin/python3
  - name: libraries
    pip:
      packages:
      - name: requests
        version: ==2.32.3
        extras: [socks]
      - name: tabulate
        version: ==0.9.0
    variables:
      GREETING: Hello from {{ platform }}
