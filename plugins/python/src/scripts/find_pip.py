"""Prints a directory or a wheel that this Python can import pip from, or nothing."""

import importlib.util
import pathlib
import sysconfig

pip = importlib.util.find_spec("pip")
ensurepip = importlib.util.find_spec("ensurepip")
if pip and pip.origin:
    print(pathlib.Path(pip.origin).parent.parent)
elif ensurepip and ensurepip.origin:
    bundled = pathlib.Path(ensurepip.origin).with_name("_bundled")
    shared = pathlib.Path(sysconfig.get_config_var("WHEEL_PKG_DIR") or bundled)
    for wheel in [*shared.glob("pip-*.whl"), *bundled.glob("pip-*.whl")][:1]:
        print(wheel)
