"""Runs as `sitecustomize`, and gives constraints to the pip that installs a build's tools, and to no other.

Before version 25.3, pip has no option for that.
"""

import importlib
import os
import sys

with open("/proc/self/cmdline", "rb") as command_line:
    words = command_line.read().split(b"\0")
if b"--prefix" in words and any(b"pip-build-env-" in word for word in words):
    files = os.environ.get("PIP_CONSTRAINT", ""), os.environ.get("PIP_BUILD_CONSTRAINT", "")
    os.environ["PIP_CONSTRAINT"] = " ".join(files)

# This module hides any other of its name.
sys.path.remove(os.path.dirname(__file__))
this_module = sys.modules.pop(__name__)
try:
    importlib.import_module(__name__)
except ImportError:
    sys.modules[__name__] = this_module
