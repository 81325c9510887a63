"""Calls a build backend's hooks (PEP 517) in the working directory, each in a process of its own.

The argument is a JSON file with the `backend`, its `backend_path` and `settings`, the `goal`, whether it
`asks_for_tools` first, the `output` directory, and the folders that may get `bytecode`.

`output` gets the `log`, the backend's `requires.json`, and then its `METADATA` or a `wheel` folder. If the
backend asks for tools, that is as far as this goes.
"""

from __future__ import annotations

import importlib
import json
import os
import shutil
import sys
import traceback
import zipfile
from importlib.machinery import SourceFileLoader
from typing import Any, Callable


def keep_bytecode_within(folders: list[str]) -> None:
    """Bytecode makes the next build faster, but the system's own Python must stay as it is."""
    inside = tuple(os.path.join(folder, "") for folder in folders)
    write = SourceFileLoader.set_data

    def set_data(loader: SourceFileLoader, path: str, data: bytes, **options: int) -> None:
        if path.startswith(inside):
            write(loader, path, data, **options)

    setattr(SourceFileLoader, "set_data", set_data)  # noqa: B010 - a type checker forbids the assignment
    sys.dont_write_bytecode = False


def succeeds_apart(work: Callable[[], None]) -> bool:
    """A hook may change the state of its process. After a fork, the backend need not be imported again."""
    sys.stdout.flush()
    sys.stderr.flush()
    child = os.fork()
    if child:
        return os.waitpid(child, 0)[1] == 0
    status = 1
    try:
        work()
        status = 0
    except SystemExit as stop:
        print(stop.code if isinstance(stop.code, str) else "", file=sys.stderr)
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)


class Hooks:
    def __init__(self, job: dict[str, Any]) -> None:
        self.settings = job["settings"] or None
        self.output: str = job["output"]
        sys.path[:1] = map(os.path.abspath, job["backend_path"])
        module, _, attributes = job["backend"].partition(":")
        self.backend: Any = importlib.import_module(module)
        for attribute in filter(None, attributes.split(".")):
            self.backend = getattr(self.backend, attribute)

    def folder(self, name: str) -> str:
        path = os.path.join(self.output, name)
        os.mkdir(path)
        return path

    def ask_for_tools(self) -> None:
        hook = getattr(self.backend, "get_requires_for_build_wheel", lambda settings: [])
        requires = [str(line) for line in hook(self.settings)]
        with open(os.path.join(self.output, "requires.json"), "w", encoding="utf-8") as file:
            json.dump(requires, file)

    def ask_for_tools_of_an_empty_project(self) -> None:
        """That tells what the backend needs for any project, when this one's own code fails."""
        os.chdir(self.folder("empty"))
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        self.ask_for_tools()

    def has_asked_for_tools(self) -> bool:
        with open(os.path.join(self.output, "requires.json"), encoding="utf-8") as file:
            return bool(json.load(file))

    def build_wheel(self) -> None:
        self.backend.build_wheel(self.folder("wheel"), self.settings)

    def write_metadata(self) -> None:
        destination = os.path.join(self.output, "METADATA")
        folder = self.folder("prepared")
        if hasattr(self.backend, "prepare_metadata_for_build_wheel"):
            name = self.backend.prepare_metadata_for_build_wheel(folder, self.settings)
            shutil.copy(os.path.join(folder, name, "METADATA"), destination)
            return
        name = self.backend.build_wheel(folder, self.settings)
        with zipfile.ZipFile(os.path.join(folder, name)) as wheel, open(destination, "wb") as file:
            members = (path for path in wheel.namelist() if path.count("/") == 1)
            file.write(wheel.read(next(path for path in members if path.endswith(".dist-info/METADATA"))))


def main() -> bool:
    with open(sys.argv[1], encoding="utf-8") as file:
        job = json.load(file)
    log = os.open(os.path.join(job["output"], "log"), os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(log, stream)
    keep_bytecode_within(job["bytecode"])
    hooks = Hooks(job)
    if job["asks_for_tools"]:
        if not succeeds_apart(hooks.ask_for_tools):
            succeeds_apart(hooks.ask_for_tools_of_an_empty_project)
            return False
        if hooks.has_asked_for_tools():
            return True
    goals = {"metadata": hooks.write_metadata, "wheel": hooks.build_wheel}
    return job["goal"] not in goals or succeeds_apart(goals[job["goal"]])


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
