"""Calls a build backend's hooks (PEP 517) in the working directory, each in a process of its own.

The argument is a JSON file with the `backend`, its `backend_path` and `settings`, the `goal`, whether it
`asks_for_tools` first, the `output` directory, and the folder of shared `bytecode`. `processor` is the
target's, if the backend is to believe in another than this machine's.

`output` gets the `log`, the backend's `requires.json`, and then its `METADATA` or a `wheel` folder. If the
backend asks for tools, that is as far as this goes.
"""

from __future__ import annotations

import importlib.util
import json
import marshal
import os
import platform
import shutil
import sys
import traceback
import zipfile
from importlib.machinery import SourceFileLoader
from types import CodeType
from typing import Any, Callable  # noqa: UP035 - that of collections.abc takes no brackets on Python 3.8


def share_bytecode(folder: str) -> None:
    """Compiling a backend takes longer than most hooks do. So builds share the code, by its source's hash.

    Python's own way would write beside the source, and the system's files must stay as they are.
    """
    compile_source: Any = SourceFileLoader.source_to_code

    def source_to_code(loader: Any, source: Any, path: Any, *more: Any, **options: Any) -> Any:
        if not isinstance(source, bytes) or options:
            return compile_source(loader, source, path, *more, **options)
        kept = os.path.join(folder, bytes(importlib.util.source_hash(source)).hex())
        if os.path.exists(kept):
            with open(kept, "rb") as file:
                return with_file_name(marshal.loads(file.read()), os.fsdecode(path))
        code = compile_source(loader, source, path, *more)
        with open(f"{kept}.{os.getpid()}.{id(code)}", "wb") as staged:
            staged.write(marshal.dumps(code))
        os.rename(staged.name, kept)
        return code

    setattr(SourceFileLoader, "source_to_code", source_to_code)  # noqa: B010 - mypy forbids the assignment


def with_file_name(code: CodeType, path: str) -> CodeType:
    inner = (with_file_name(item, path) if isinstance(item, CodeType) else item for item in code.co_consts)
    return code if code.co_filename == path else code.replace(co_filename=path, co_consts=tuple(inner))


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
    except BaseException:  # noqa: BLE001 - the child must never return into its parent's code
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
        hook: Any = getattr(self.backend, "get_requires_for_build_wheel", lambda settings: [])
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
    share_bytecode(job["bytecode"])
    if job["processor"]:
        platform.machine = lambda: job["processor"]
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
