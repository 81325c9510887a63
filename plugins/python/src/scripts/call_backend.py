"""Calls a hook of the build backend of the project in the working directory (PEP 517).

The argument is a JSON file with the job. The answer goes to the file that the job names.
"""

import functools
import importlib
import json
import os
import pathlib
import site
import sys

job = json.loads(pathlib.Path(sys.argv[1]).read_text(encoding="utf-8"))
for directory in job["tools"]:
    site.addsitedir(directory)
sys.path[:1] = [os.path.abspath(directory) for directory in job["backend_path"]]

module, _, attributes = job["backend"].partition(":")
backend = functools.reduce(getattr, filter(None, attributes.split(".")), importlib.import_module(module))
settings = job["settings"] or None
if job["wheel_directory"]:
    answer = [backend.build_wheel(job["wheel_directory"], settings)]
elif hasattr(backend, "get_requires_for_build_wheel"):
    answer = list(backend.get_requires_for_build_wheel(settings))
else:
    answer = []
pathlib.Path(job["answer"]).write_text(json.dumps(answer), encoding="utf-8")
