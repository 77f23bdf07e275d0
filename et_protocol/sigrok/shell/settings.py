"""Where the engines are: as `et-protocol sigrok install` noted it, or around the checkout we are in."""

import glob
import json
import os
import shutil

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any  # novermin

NOTE = "installed.json"
"""In each installed decoder's folder."""

_SHELL = os.path.dirname(os.path.realpath(__file__))


def read_settings() -> "dict[str, Any]":
    """`python`, its `environment`, the folder that holds each of the `packages`, and `bridge`."""
    above = os.path.dirname(_SHELL)
    if os.path.exists(os.path.join(above, "engine.py")):
        return _checkout_settings(os.path.dirname(os.path.dirname(above)))
    with open(os.path.join(above, NOTE), encoding="utf-8") as file:
        return dict(json.load(file, object_hook=_with_usable_paths))


def _with_usable_paths(values: "dict[str, Any]") -> "dict[str, Any]":
    """A host that is started without a locale takes file names for ASCII, and could not open /home/josé."""
    for key, value in values.items():
        try:
            os.fsencode(value if isinstance(value, str) else "")
        except UnicodeError:
            values[key] = os.fsdecode(value.encode("utf-8", "surrogateescape"))
    return values


def _checkout_settings(root: str) -> "dict[str, Any]":
    """construct comes from the active environment, the checkout's own, or that of et-protocol on PATH."""
    command = shutil.which("et-protocol")
    environments = [
        os.environ.get("VIRTUAL_ENV"),
        os.path.join(root, ".venv"),
        command and os.path.dirname(os.path.dirname(os.path.realpath(command))),
    ]
    python, packages = "python3", {"et_protocol": root}
    for environment in filter(None, environments):
        site = "Lib/site-packages" if os.name == "nt" else "lib/python3*/site-packages"
        found = glob.glob(os.path.join(glob.escape(environment), site, "construct"))
        if found:
            python = os.path.join(environment, "Scripts/python.exe" if os.name == "nt" else "bin/python3")
            packages["construct"] = os.path.dirname(found[0])
            break
    return {
        "python": shutil.which(python) or python,
        "environment": {},
        "packages": packages,
        "bridge": False,
        "remedy": "run 'make run' in {} to make its environment, or activate your own".format(root),
    }
