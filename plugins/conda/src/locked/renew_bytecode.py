"""Gives each module of this Python bytecode that is checked by its source's hash, and not by its time.

Bytecode that is valid now only gets another header. What is stale or missing is compiled.
"""

from __future__ import annotations

import importlib.util
import marshal
import multiprocessing
import os
import struct
import sys
import sysconfig
import warnings

BY_TIME = 0
BY_HASH = 0b11
HEADER_BYTES = 16
FILES_PER_TASK = 16


def modules() -> list[str]:
    tops = {sysconfig.get_path(name) for name in ("stdlib", "purelib")}
    folders = (entry for top in tops for entry in os.walk(top))
    paths = {os.path.join(folder, name) for folder, _, names in folders for name in names}
    return sorted(path for path in paths if path.endswith(".py") and os.path.isfile(path))


def read(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read()


def renew(path: str) -> None:
    target = importlib.util.cache_from_source(path)
    source, old = read(path), read(target) if os.path.isfile(target) else b""
    magic, seconds = importlib.util.MAGIC_NUMBER, int(os.stat(path).st_mtime) & 0xFFFFFFFF
    header = magic + struct.pack("<I", BY_HASH) + importlib.util.source_hash(source)
    if old.startswith(header):
        return
    if old.startswith(magic + struct.pack("<III", BY_TIME, seconds, len(source))):
        code = old[HEADER_BYTES:]
    else:
        try:
            code = marshal.dumps(compile(source, path, "exec", dont_inherit=True))
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            return
    os.makedirs(os.path.dirname(target), exist_ok=True)
    # The old file may be a link into a package cache.
    if os.path.lexists(target):
        os.remove(target)
    with open(target, "wb") as file:
        file.write(header + code)


def main() -> None:
    warnings.simplefilter("ignore")
    paths = modules()
    try:
        with multiprocessing.get_context("fork").Pool(len(os.sched_getaffinity(0))) as pool:
            pool.map(renew, paths, FILES_PER_TASK)
    except (ImportError, OSError):
        # Some sandboxes have no /dev/shm for a pool.
        for path in paths:
            renew(path)


if __name__ == "__main__" and sys.implementation.name == "cpython":
    main()
