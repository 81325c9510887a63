"""Prints the names of the scripts that were installed from the directory in the first argument."""

import importlib.metadata
import json
import pathlib
import sys
import urllib.parse

for distribution in importlib.metadata.distributions():
    origin: str = json.loads(distribution.read_text("direct_url.json") or "{}").get("url", "")
    if urllib.parse.unquote(origin) == f"file://{sys.argv[1]}":
        for file in distribution.files or []:
            if pathlib.Path(file.locate()).parent.resolve() == pathlib.Path(sys.prefix, "bin").resolve():
                print(file.name)
