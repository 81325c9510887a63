"""Byte-compiles installed packages on every core, and lists the results in their RECORD files.

The argument is a JSON file with each package's `name`, its `cached` code and what was compiled `ahead` if there is
any, where to `save_to` if the cache lacked something, and the `origin` to record if it came from a URL.
"""

from __future__ import annotations

import csv
import functools
import importlib.util
import json
import multiprocessing
import os
import re
import struct
import sys
import sysconfig

import compiling

FILES_PER_TASK = 16
known: compiling.Compiled = {}


def normal(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def find_records() -> dict[str, str]:
    sites = [site for site in map(sysconfig.get_path, ("platlib", "purelib")) if os.path.isdir(site)]
    return {
        normal(entry.rsplit("-", 2)[0]): os.path.join(site, entry, "RECORD")
        for site in sites
        for entry in os.listdir(site)
        if entry.endswith(".dist-info")
    }


def site_of(record: str) -> str:
    return os.path.dirname(os.path.dirname(record))


def sources(record: str) -> list[str]:
    with open(record, newline="", encoding="utf-8") as file:
        paths = [row[0] for row in csv.reader(file) if row and row[0].endswith(".py")]
    return [os.path.normpath(os.path.join(site_of(record), path)) for path in paths]


def header(path: str, source_hash: bytes) -> bytes:
    """As py_compile writes it."""
    if os.environ.get("SOURCE_DATE_EPOCH"):
        return importlib.util.MAGIC_NUMBER + struct.pack("<I", 0b11) + source_hash
    status = os.stat(path)
    return importlib.util.MAGIC_NUMBER + struct.pack(
        "<III", 0, int(status.st_mtime) & 0xFFFFFFFF, status.st_size
    )


def write_bytecode(path: str, is_kept: bool) -> tuple[bytes, bytes] | None:
    """Returns the entry, if it had to be made. Unless it `is_kept`, one byte stands for its code."""
    with open(path, "rb") as file:
        source = file.read()
    source_hash = compiling.hash_of(source)
    known_hash, code = known.get(path, (b"", b""))
    if known_hash != source_hash:
        code = compiling.code_of(source, path)
    if code:
        target = importlib.util.cache_from_source(path)
        os.makedirs(os.path.dirname(target), exist_ok=True)
        with open(target, "wb") as file:
            file.write(header(path, source_hash) + code)
    return None if known_hash == source_hash else (source_hash, code if is_kept else code[:1])


def forget_installers_notes(record: str) -> None:
    """uv notes when the wheel's file was made, which differs from one cache to the next."""
    notes = os.path.join(os.path.dirname(record), "uv_cache.json")
    if not os.path.exists(notes):
        return
    os.remove(notes)
    with open(record, "rb") as file:
        lines = [line for line in file if b".dist-info/uv_cache.json," not in line]
    with open(record, "wb") as rewritten:
        rewritten.writelines(lines)


def main() -> None:
    compiling.set_up()
    with open(sys.argv[1], encoding="utf-8") as file:
        jobs = json.load(file)
    records = find_records()
    # Without root, pip may have installed for the user, and then Python compiles on first use.
    jobs = [job for job in jobs if normal(job["name"]) in records]
    for job in jobs:
        job["record"] = records[normal(job["name"])]
        forget_installers_notes(job["record"])
        job["sources"] = [path for path in sources(job["record"]) if os.path.isfile(path)]
        known.update(compiling.load(job["cached"] or job["ahead"]))

    paths = list(dict.fromkeys(path for job in jobs for path in job["sources"]))
    write = functools.partial(write_bytecode, is_kept=any(job["save_to"] for job in jobs))
    try:
        with multiprocessing.get_context("fork").Pool(len(os.sched_getaffinity(0))) as pool:
            entries = pool.map(write, paths, FILES_PER_TASK)
    except (ImportError, OSError):
        # A pool needs /dev/shm, which some sandboxes lack. Any other failure comes again here.
        entries = [write(path) for path in paths]
    made = {path: entry for path, entry in zip(paths, entries) if entry}
    known.update(made)

    for job in jobs:
        written = [importlib.util.cache_from_source(path) for path in job["sources"] if known[path][1]]
        if job["origin"]:
            written.append(os.path.join(os.path.dirname(job["record"]), "direct_url.json"))
            with open(written[-1], "w", encoding="utf-8") as file:
                json.dump(job["origin"], file, sort_keys=True)
        with open(job["record"], "a", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(
                [os.path.relpath(path, site_of(job["record"])), "", ""] for path in written
            )
        if job["save_to"] and (job["ahead"] or any(path in made for path in job["sources"])):
            compiling.save(job["save_to"], {path: known[path] for path in job["sources"]})


if __name__ == "__main__":
    main()
