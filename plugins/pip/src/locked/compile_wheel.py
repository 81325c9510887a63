"""Compiles the sources in a wheel for the place where they will be installed.

The arguments are the wheel, the file to save the code in, and a file whose removal ends the work early.
"""

from __future__ import annotations

import os
import re
import sys
import sysconfig
import zipfile

import compiling


def main() -> None:
    wheel, save_to, token = sys.argv[1:]
    compiling.set_up()
    site = sysconfig.get_path("purelib" if wheel.endswith("-any.whl") else "platlib")
    compiled: compiling.Compiled = {}
    with zipfile.ZipFile(wheel) as archive:
        for name in archive.namelist():
            if not os.path.exists(token):
                break
            if name.endswith(".py"):
                source = archive.read(name)
                path = os.path.join(site, re.sub(r"^[^/]+\.data/(pure|plat)lib/", "", name))
                compiled[path] = (compiling.hash_of(source), compiling.code_of(source, path))
    compiling.save(save_to, compiled)


if __name__ == "__main__":
    main()
