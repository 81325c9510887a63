"""Compiles sources to marshalled code, and keeps that in files for this very interpreter.

It imports nothing that Debian's `python3-minimal` lacks.
"""

from __future__ import annotations

import gc
import importlib.util
import marshal
import sys
import warnings
from typing import Dict, Tuple  # noqa: UP035 - an alias is evaluated, on Python 3.8 too

# By path: the hash of the source, and its marshalled code, which is empty if it does not compile.
Compiled = Dict[str, Tuple[bytes, bytes]]  # noqa: UP006
INTERPRETER = (importlib.util.MAGIC_NUMBER, sys.version, sys.flags.optimize)


def set_up() -> None:
    warnings.simplefilter("ignore")
    gc.disable()


def hash_of(source: bytes) -> bytes:
    return bytes(importlib.util.source_hash(source))


def code_of(source: bytes, path: str) -> bytes:
    try:
        return marshal.dumps(compile(source, path, "exec", dont_inherit=True))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        # pip passes over such files too: they are templates, or for another Python.
        return b""


def load(path: str | None) -> Compiled:
    if path is None:
        return {}
    with open(path, "rb") as file:
        interpreter, compiled = marshal.loads(file.read())
    return dict(compiled) if interpreter == INTERPRETER else {}


def save(path: str, compiled: Compiled) -> None:
    with open(path, "wb") as file:
        file.write(marshal.dumps((INTERPRETER, compiled)))
