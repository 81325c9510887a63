"""Makes a virtual environment with a build's tools in it.

The argument is a JSON file with its `directory`, the `wheels`, the `sites` that it sees after its own, and
the `launcher`: the words that start an interpreter which is only unpacked.
"""

from __future__ import annotations

import configparser
import json
import os
import shlex
import sys
import sysconfig
import venv
import zipfile


class EntryPoints(configparser.ConfigParser):
    def optionxform(self, optionstr: str) -> str:
        return optionstr


def write(path: str, data: bytes, is_program: bool) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "wb") as file:
        file.write(data)
    if is_program:
        os.chmod(path, 0o755)


def script_start(python: str) -> bytes:
    """Both a shell and Python can read this, and the path may be long or have spaces."""
    return os.fsencode(f"#!/bin/sh\n'''exec' {shlex.quote(python)} \"$0\" \"$@\"\n' '''\n")


def write_commands(entry_points: str, python: str) -> None:
    listed = EntryPoints(delimiters="=", interpolation=None, strict=False)
    listed.read_string(entry_points)
    for name, target in listed.items("console_scripts") if listed.has_section("console_scripts") else []:
        module, _, function = (part.strip() for part in target.split("[")[0].partition(":"))
        code = f"import sys\nfrom {module} import {function.split('.')[0]}\nsys.exit({function}())\n"
        path = os.path.join(os.path.dirname(python), os.path.basename(name))
        write(path, script_start(python) + code.encode(), is_program=True)


def install(path: str, folders: dict[str, str], python: str) -> None:
    with zipfile.ZipFile(path) as wheel:
        for member in wheel.infolist():
            parts = member.filename.split("/")
            if member.is_dir() or ".." in parts:
                continue
            kind, data = "purelib", wheel.read(member)
            if parts[0].endswith(".data") and len(parts) > 2 and parts[1] in folders:
                kind, parts = parts[1], parts[2:]
            if kind == "scripts" and data.startswith(b"#!python"):
                data = script_start(python) + data.partition(b"\n")[2]
            is_program = kind == "scripts" or bool(member.external_attr >> 16 & 0o111)
            write(os.path.join(folders[kind], *parts), data, is_program)
            if parts[0].endswith(".dist-info") and parts[1:] == ["entry_points.txt"]:
                write_commands(data.decode(), python)


def main() -> None:
    with open(sys.argv[1], encoding="utf-8") as file:
        job = json.load(file)
    directory = job["directory"]
    venv.create(directory, symlinks=True)
    python = os.path.join(directory, "bin", "python")
    if job["launcher"]:
        # A build may start `sys.executable` again. Python finds its environment from the name that it is given.
        *loader, program = map(shlex.quote, job["launcher"])
        script = f'#!/bin/sh\nexec {" ".join(loader)} --argv0 "$0" {program} "$@"\n'
        for name in ("python", "python3", "python{}.{}".format(*sys.version_info)):
            path = os.path.join(directory, "bin", name)
            if os.path.lexists(path):
                os.remove(path)
            write(path, os.fsencode(script), is_program=True)

    folders = sysconfig.get_paths("posix_prefix", vars={"base": directory, "platbase": directory})
    folders = {kind: folders[kind] for kind in ("purelib", "platlib", "scripts", "data")}
    folders["headers"] = os.path.join(directory, "include")
    for wheel in job["wheels"]:
        install(wheel, folders, python)
    seen = "".join(f"import site; site.addsitedir({site!a})\n" for site in job["sites"])
    write(os.path.join(folders["purelib"], "~target.pth"), seen.encode(), is_program=False)


if __name__ == "__main__":
    main()
