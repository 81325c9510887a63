"""Prints, as JSON, the shared libraries that newly installed packages need and that are not there.

A package is new if its RECORD is no older than this file. With `--all-built`, those that were built here
count whatever their age: an install that is run again must not pass because it has nothing left to do.
"""

from __future__ import annotations

import csv
import functools
import glob
import json
import mmap
import os
import pathlib
import struct
import subprocess
import sys
import sysconfig
from typing import Iterator  # noqa: UP035 - that of collections.abc takes no brackets on Python 3.8

ELF_64_LITTLE_ENDIAN = b"\x7fELF\x02\x01"
PT_LOAD, PT_DYNAMIC = 1, 2
DT_NEEDED, DT_STRTAB, DT_RPATH, DT_RUNPATH = 1, 5, 15, 29


def records() -> list[str]:
    sites = set(map(sysconfig.get_path, ("platlib", "purelib")))
    return [path for site in sites for path in glob.glob(f"{glob.escape(site)}/*.dist-info/RECORD")]


def possible_binaries(record: str) -> Iterator[str]:
    site = os.path.dirname(os.path.dirname(record))
    with open(record, newline="", encoding="utf-8") as file:
        for row in csv.reader(line for line in file if ".so" in line or "/bin/" in line):
            yield os.path.normpath(os.path.join(site, row[0]))


def processor(header: bytes) -> bytes:
    return header[18:20]


def dynamic_strings(path: str, own_processor: bytes) -> list[tuple[int, str]]:
    """The libraries and search paths that a binary for this processor names, each with its tag."""
    with open(path, "rb") as file:
        header = file.read(64)
        if not header.startswith(ELF_64_LITTLE_ENDIAN) or processor(header) != own_processor:
            return []
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            table, entry_size, count = struct.unpack_from("<Q14xHH", header, 32)
            segments = [struct.unpack_from("<I4xQQ8xQ", data, table + n * entry_size) for n in range(count)]
            entries: list[tuple[int, int]] = []
            for kind, offset, _, size in segments:
                if kind == PT_DYNAMIC:
                    entries += struct.iter_unpack("<qQ", data[offset : offset + size])
            strings = dict(entries).get(DT_STRTAB, -1)
            for kind, offset, address, size in segments:
                if kind == PT_LOAD and address <= strings < address + size:
                    start = offset + strings - address
                    return [
                        (tag, os.fsdecode(data[start + at : data.find(b"\0", start + at)]))
                        for tag, at in entries
                        if tag in (DT_NEEDED, DT_RPATH, DT_RUNPATH)
                    ]
    return []


@functools.lru_cache(maxsize=None)  # noqa: UP033 - Python 3.8 has no `cache`
def found_elsewhere() -> set[str]:
    """Those in the loader's cache, and those that some package has and may load by itself."""
    names = {os.path.basename(path) for record in records() for path in possible_binaries(record)}
    if os.path.exists("/sbin/ldconfig"):
        listing = subprocess.run(["/sbin/ldconfig", "-p"], capture_output=True, errors="replace", check=False)
        names.update(line.split()[0] for line in listing.stdout.splitlines() if "=>" in line)
    return names


def missing_libraries(path: str, own_processor: bytes) -> Iterator[str]:
    try:
        strings = dynamic_strings(path, own_processor)
    except (OSError, ValueError, struct.error):
        # Packages ship damaged binaries as test data.
        return
    search_path = ":".join(text for tag, text in strings if tag != DT_NEEDED)
    for origin in ("${ORIGIN}", "$ORIGIN"):
        search_path = search_path.replace(origin, os.path.dirname(path))
    multiarch = sysconfig.get_config_var("MULTIARCH")
    folders = f"{search_path}:{os.environ.get('LD_LIBRARY_PATH', '')}".split(":")
    folders += [f"/lib/{multiarch}", f"/usr/lib/{multiarch}", "/lib64", "/usr/lib", f"{sys.base_prefix}/lib"]
    for name in (text for tag, text in strings if tag == DT_NEEDED):
        is_there = any(folder and os.path.exists(os.path.join(folder, name)) for folder in folders)
        if not is_there and name not in found_elsewhere():
            yield name


def is_built_here(record: str) -> bool:
    """An index takes no wheel with a plain `linux` tag."""
    description = pathlib.Path(record).with_name("WHEEL")
    return description.exists() and b"-linux_" in description.read_bytes()


def main() -> None:
    since = os.stat(__file__).st_mtime_ns
    with open("/proc/self/exe", "rb") as program:
        own_processor = processor(program.read(64))
    report = []
    for record in sorted(records()):
        if os.stat(record).st_mtime_ns < since and not ("--all-built" in sys.argv and is_built_here(record)):
            continue
        paths = possible_binaries(record)
        libraries = sorted({name for path in paths for name in missing_libraries(path, own_processor)})
        if libraries:
            package = os.path.basename(os.path.dirname(record)).split("-")[0]
            report.append(
                {"package": package, "libraries": libraries, "is_built_here": is_built_here(record)}
            )
    json.dump(report, sys.stdout)


if __name__ == "__main__":
    main()
