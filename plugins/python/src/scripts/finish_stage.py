"""Makes what pip has put in a staged environment right for the place where it will be.

The arguments are the stage, the environment in it, the project's name, what to note as its installer,
and `whole` or `project`, for what to keep. It prints the project's files and its metadata as JSON.
"""

from __future__ import annotations

import base64
import csv
import hashlib
import json
import os
import pathlib
import py_compile
import re
import shutil
import sys
import warnings

# They come with the environment, and are seldom run.
NOT_COMPILED = ("pip", "setuptools")


def name_of(metadata: pathlib.Path) -> str:
    return re.sub(r"[-_.]+", "-", metadata.stem.rpartition("-")[0]).lower()


def row_of(path: pathlib.Path, site: pathlib.Path) -> list[str]:
    contents = path.read_bytes()
    digest = base64.urlsafe_b64encode(hashlib.sha256(contents).digest()).decode().rstrip("=")
    return [os.path.relpath(path, site), f"sha256={digest}", str(len(contents))]


def compile_source(source: pathlib.Path) -> list[pathlib.Path]:
    try:
        compiled = py_compile.compile(str(source), dfile=str(source)[len(stage) :], doraise=True)
    except py_compile.PyCompileError:
        # As with pip: a package may hold templates, or code for another Python.
        return []
    return [pathlib.Path(compiled)] if compiled else []


def finish(metadata: pathlib.Path) -> list[pathlib.Path]:
    """Returns the files of one distribution."""
    site, record = metadata.parent, metadata / "RECORD"
    with record.open(newline="", encoding="utf-8") as lines:
        listed = {pathlib.Path(os.path.normpath(site / row[0])) for row in csv.reader(lines) if row}
    files = sorted(path for path in listed if path.is_file() and path != record)
    for script in (path for path in files if path.parent == environment / "bin"):
        contents = script.read_bytes()
        if contents.startswith(b"#!"):
            script.write_bytes(contents.replace(os.fsencode(stage), b""))
    rows = [row_of(path, site) for path in files]
    unhashed = [record]
    if name_of(metadata) not in NOT_COMPILED:
        for source in (path for path in files if path.suffix == ".py" and site in path.parents):
            unhashed += compile_source(source)
    rows += [[os.path.relpath(path, site), "", ""] for path in unhashed]
    with record.open("w", newline="", encoding="utf-8") as lines:
        csv.writer(lines).writerows(rows)
    return files + unhashed


def keep_only(files: set[pathlib.Path]) -> None:
    for directory, folders, names in os.walk(environment, topdown=False):
        for path in (pathlib.Path(directory, name) for name in folders + names):
            if path.is_dir() and not path.is_symlink():
                if not any(path.iterdir()):
                    path.rmdir()
            elif path not in files:
                path.unlink()


stage, environment_name, project, installer, extent = sys.argv[1:]
environment = pathlib.Path(environment_name)
warnings.simplefilter("ignore")
# What is there has the stage's path in it.
for cache in list(environment.rglob("__pycache__")):
    shutil.rmtree(cache, ignore_errors=True)

found = environment.glob("lib*/*/site-packages/*.dist-info")
everything = [path for path in found if not path.parents[2].is_symlink()]
(own,) = (metadata for metadata in everything if name_of(metadata) == project)
(own / "INSTALLER").write_text(installer + "\n")
# It names a temporary file.
(own / "direct_url.json").unlink(missing_ok=True)
own_files = finish(own)
for other in everything:
    if other != own:
        finish(other)
if extent == "project":
    keep_only(set(own_files))
relative = [os.path.relpath(path, environment) for path in own_files]
print(json.dumps({"files": relative, "metadata": str(own)}))
