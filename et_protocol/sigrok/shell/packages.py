"""Makes et_protocol and construct importable, and nothing else of the environment that holds them.

As a script, this is the child at the far end of the bridge.
"""

import importlib
import json
import sys
from importlib.machinery import PathFinder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any  # novermin


class _Finder:
    def __init__(self, folders: "dict[str, str]") -> None:
        self._folders = folders

    def find_spec(self, name: str, path: "Any" = None, target: "Any" = None) -> "Any":
        return PathFinder.find_spec(name, [self._folders[name]]) if name in self._folders else None


def load(module: str, folders: "dict[str, str]") -> "Any":
    """`folders` has, for each package, the folder that holds it."""
    if module not in sys.modules:
        sys.meta_path.insert(0, _Finder(folders))
    return importlib.import_module(module)


def _serve() -> None:
    try:
        server = load("et_protocol.sigrok.server", json.loads(sys.argv[1]))
    except Exception as error:
        print(json.dumps({"broken": "{} cannot load the decoder ({})".format(sys.executable, error)}))
    else:
        server.serve(sys.stdin.buffer, sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
