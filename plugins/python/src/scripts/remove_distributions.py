"""Removes distributions from a site, but no file that has been changed. If it is killed, it can be run again.

The arguments are the site and the names.
"""

from __future__ import annotations

import base64
import csv
import hashlib
import os
import pathlib
import re
import shutil
import sys


def is_changed(path: pathlib.Path, recorded: str) -> bool:
    algorithm, _, expected = recorded.partition("=")
    if not expected or not path.is_file():
        return False
    digest = hashlib.new(algorithm, path.read_bytes())
    return expected.rstrip("=") not in (
        base64.urlsafe_b64encode(digest.digest()).decode().rstrip("="),
        digest.hexdigest(),
    )


def remove_file(path: pathlib.Path) -> None:
    path.unlink(missing_ok=True)
    cache = path.with_name("__pycache__")
    if path.suffix == ".py" and cache.is_dir():
        for compiled in cache.iterdir():
            if compiled.name.startswith(path.stem + "."):
                compiled.unlink()
    for directory in [cache, *path.parents]:
        is_the_environments = directory in [site, *site.parents] or directory == site.parents[2] / "include"
        if not is_the_environments and directory.is_dir() and not any(directory.iterdir()):
            directory.rmdir()


def files_of(metadata: pathlib.Path) -> dict[pathlib.Path, str]:
    if not (metadata / "RECORD").is_file():
        return {}
    with (metadata / "RECORD").open(newline="", encoding="utf-8") as lines:
        rows = [row for row in csv.reader(lines) if len(row) > 1]
    return {pathlib.Path(os.path.normpath(site / row[0])): row[1] for row in rows}


site = pathlib.Path(sys.argv[1])
leaving = []
shared: set[pathlib.Path] = set()
for metadata in sorted(site.glob("*.dist-info")):
    if re.sub(r"[-_.]+", "-", metadata.stem.rpartition("-")[0]).lower() in sys.argv[2:]:
        leaving.append(metadata)
    else:
        shared.update(files_of(metadata))

for metadata in leaving:
    for path, recorded in files_of(metadata).items():
        if metadata in path.parents or path in shared:
            continue
        if is_changed(path, recorded):
            print(f"`{path}` stays, since it has been changed")
        else:
            remove_file(path)
    shutil.rmtree(metadata)
