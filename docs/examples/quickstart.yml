# A few Python packages. With `--prefix DIR` they go into DIR/venv, and need no root.
pip:
- requests[socks]==2.32.3
- tabulate==0.9.0
