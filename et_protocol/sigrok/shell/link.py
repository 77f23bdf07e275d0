"""Opens an engine: in this Python if it can run one, else over the bridge."""

import os
import sys
import threading  # here, so that the host's main thread is the first to import it

from .contract import PROTOCOL
from .failure import broken
from .packages import load
from .settings import read_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any  # novermin

OLDEST_PYTHON = (3, 10)
"""That the engines run on."""


class Link:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._child = None  # type: Any

    def open(self, key: int, decoder: str, options: "dict[str, Any]", samplerate: int) -> "Any":
        setup = [PROTOCOL, decoder, options, samplerate]
        try:
            settings = read_settings()
        except (OSError, ValueError, TypeError):
            raise broken("this decoder was copied here, not installed") from None
        with self._lock:
            engines = _engines_in_process(settings)
            if engines:
                return engines.open_engine(*setup)
            from .bridge import Child, RemoteEngine

            if self._child and not self._child.alive():
                self._child.close()
                self._child = None
            self._child = self._child or Child(settings)
            return RemoteEngine(self._child, key, setup)


def _engines_in_process(settings: "dict[str, Any]") -> "Any":
    if settings["bridge"] or sys.version_info < OLDEST_PYTHON:
        return None
    try:
        engines = load("et_protocol.sigrok.engine", settings["packages"])
    except Exception:
        return None  # a bundled Python may lack a part of the standard library; the child says what is wrong
    ours = os.path.join(settings["packages"]["et_protocol"], "et_protocol", "sigrok", "engine.py")
    return engines if os.path.realpath(engines.__file__) == os.path.realpath(ours) else None
