"""Prints what a resolution needs to know about this Python, as JSON."""

import importlib.metadata
import importlib.util
import json
import os
import platform
import sys
import sysconfig

release = ".".join(map(str, sys.version_info[:3]))
pip = importlib.util.find_spec("pip")
json.dump(
    {
        "version": release,
        "implementation": sys.implementation.name,
        "implementation_version": ".".join(map(str, sys.implementation.version[:3])),
        "implementation_title": platform.python_implementation(),
        "soabi": sysconfig.get_config_var("SOABI") or "",
        "pip_directory": os.path.dirname(pip.origin) if pip and pip.origin else None,
        "sites": [path for path in sys.path if path.endswith("-packages")],
        "installed": [
            {"name": found.metadata["Name"], "version": found.version, "requires": found.requires or []}
            for found in importlib.metadata.distributions()
            if "Name" in found.metadata and "Version" in found.metadata
        ],
    },
    sys.stdout,
)
