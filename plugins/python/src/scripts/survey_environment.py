"""Prints, as JSON, what this Python has installed and what it lacks of some requirements.

The arguments are where pip can be imported from, and the requirements.
"""

from __future__ import annotations

import importlib
import importlib.metadata
import json
import os
import re
import site
import sys
import sysconfig
from typing import Any


def normal(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def find_installed() -> dict[str, importlib.metadata.Distribution]:
    """Of two with one name, the one that Python would import."""
    found: dict[str, importlib.metadata.Distribution] = {}
    for distribution in importlib.metadata.distributions():
        has_metadata = distribution.read_text("METADATA") or distribution.read_text("PKG-INFO")
        if has_metadata and "Name" in distribution.metadata:
            found.setdefault(normal(distribution.metadata["Name"]), distribution)
    return found


def applicable(lines: list[str], extra: str) -> list[Any]:
    requirements = []
    for line in lines:
        try:
            requirement = Requirement(line)
        except ValueError:
            # Old packages have lines that pip no longer reads. The name is enough to keep what they need.
            requirement = Requirement(re.split(r"[^\w.-]", line.strip())[0] or "unnamed")
        if not requirement.marker or requirement.marker.evaluate({"extra": extra}):
            requirement.marker = None
            requirements.append(requirement)
    return requirements


def follow(lines: list[str]) -> tuple[list[str], list[str]]:
    """The installed names that the requirements lead to, and the requirements on the way that are not met."""
    pending = applicable(lines, "")
    seen: set[tuple[str, str]] = set()
    unmet = set()
    while pending:
        requirement = pending.pop()
        name = normal(requirement.name)
        if name not in installed or not accepts(requirement, installed[name].version):
            unmet.add(str(requirement))
        for extra in ["", *requirement.extras]:
            if name in installed and (name, extra) not in seen:
                seen.add((name, extra))
                pending += applicable(installed[name].requires or [], extra)
    return sorted({name for name, _ in seen}), sorted(unmet)


def accepts(requirement: Any, version: str) -> bool:
    try:
        return bool(requirement.specifier.contains(version, prereleases=True))
    except ValueError:
        return not requirement.specifier


def describe(name: str, distribution: importlib.metadata.Distribution) -> dict[str, object]:
    asked_for = {normal(requirement.name) for requirement in applicable(distribution.requires or [], "")}
    return {
        "version": distribution.version,
        "site": os.path.realpath(str(distribution.locate_file(""))),
        "metadata": str(getattr(distribution, "_path", "")),
        "installer": (distribution.read_text("INSTALLER") or "").strip(),
        "is_egg": distribution.read_text("METADATA") is None,
        "is_requested": distribution.read_text("REQUESTED") is not None,
        "needs": [other for other in follow([name])[0] if other != name],
        "lacks": sorted(asked_for - set(installed)),
    }


installed = find_installed()
sys.path.append(sys.argv[1])
Requirement: Any = importlib.import_module("pip._vendor.packaging.requirements").Requirement
needed, lacking = follow(sys.argv[2:])
survey = {
    "version": sysconfig.get_python_version(),
    "sites": [directory for directory in site.getsitepackages() if os.path.isdir(directory)],
    "own_site": os.path.realpath(sysconfig.get_path("purelib")),
    "distributions": {name: describe(name, distribution) for name, distribution in installed.items()},
    "needed": needed,
    "unmet": lacking,
}
# A `.pth` file may have printed something.
print("\n" + json.dumps(survey))
