"""Compiles the sources in a wheel for the place where they will be installed.

The arguments are the wheel, a file that lists its sources, the file to save the code in, and a file whose
removal ends the work early.
"""

from __future__ import annotations

import os
import sys
import sysconfig
import zipimport  # Unlike zipfile, it works before Debian has unpacked the whole standard library.

import compiling


def main() -> None:
    wheel, listing, save_to, token = sys.argv[1:]
    compiling.set_up()
    site = sysconfig.get_path("purelib" if wheel.endswith("-any.whl") else "platlib")
    archive = zipimport.zipimporter(wheel)
    compiled: compiling.Compiled = {}
    with open(listing, encoding="utf-8") as names:
        for name in names.read().splitlines():
            if not os.path.exists(token):
                break
            source, path = archive.get_data(name), os.path.join(site, name)
            compiled[path] = (compiling.hash_of(source), compiling.code_of(source, path))
    compiling.save(save_to, compiled)


if __name__ == "__main__":
    main()
