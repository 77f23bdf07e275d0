"""Runs engines in another Python, over a pipe that carries one line of JSON each way for each call.

libsigrokdecode never frees a stacked decoder, so a child for each instance would pile up. One child
serves all instances, each under its own key. It ends when its input does, so with this process.
"""

import json
import os
import subprocess
import sys
import threading
import time

from .failure import Failure, broken

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any  # novermin

PATIENCE = 20.0
"""Seconds after which a child that has not answered is ended. A first start under a virus scanner is slow."""

_NAPS = 10
"""Into which the watch divides its patience."""

_SCRIPT = os.path.join(os.path.dirname(os.path.abspath(__file__)), "packages.py")
_CREATE_NO_WINDOW = 0x08000000


def launch_options(settings: "dict[str, Any]", platform: str) -> "dict[str, Any]":
    """The bundled hosts set PYTHONHOME and library paths for their own Python, so nothing is inherited."""
    environment = dict(settings["environment"])
    if platform == "win32":
        environment["SYSTEMROOT"] = os.environ.get("SYSTEMROOT", "C:\\Windows")  # Python needs it to start
    return {
        "args": [settings["python"], "-I", _SCRIPT, json.dumps(settings["packages"])],
        "env": environment,
        "creationflags": _CREATE_NO_WINDOW if platform == "win32" else 0,
    }


class Child:
    def __init__(self, settings: "dict[str, Any]") -> None:
        self._python = settings["python"]
        self._remedy = settings.get("remedy")
        self._lock = threading.Lock()
        self._calls = 0
        """Odd while an answer is awaited."""
        self._fate = "has ended"
        # A host does not ignore SIGPIPE, so a write to a dead child would end it. While we too hold the
        # reading end, no write can raise that signal; and a request is smaller than any pipe's buffer.
        reading, writing = os.pipe()
        self._reading, self._requests = open(reading, "rb", 0), open(writing, "wb", 0)  # noqa: SIM115
        try:
            options = launch_options(settings, sys.platform)
            self._process = subprocess.Popen(
                stdin=self._reading, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, **options
            )
        except OSError as error:
            self._reading.close()
            self._requests.close()
            raise broken("cannot start {} ({})".format(self._python, error.strerror), self._remedy) from None
        threading.Thread(target=self._watch, daemon=True).start()

    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, *request: "Any") -> "Any":
        line = json.dumps(request, separators=(",", ":")).encode("ascii") + b"\n"
        with self._lock:
            self._calls += 1
            try:
                self._requests.write(line)
                assert self._process.stdout
                answer = dict(json.loads(self._process.stdout.readline().decode("ascii")))
            except (OSError, ValueError, TypeError):
                answer = {"broken": "the decoder's child process ({}) {}".format(self._python, self._fate)}
            self._calls += 1
            if "broken" in answer:
                self.close()
                raise broken(answer["broken"], self._remedy)
        if "failure" in answer:
            raise Failure(answer["failure"])
        return answer["result"]

    def close(self) -> None:
        self._kill()
        self._process.wait()
        for pipe in (self._reading, self._requests, self._process.stdout):
            assert pipe
            pipe.close()

    def _kill(self) -> None:
        try:  # noqa: SIM105
            self._process.kill()
        except OSError:  # an old Python minds that it has already ended
            pass

    def _watch(self) -> None:
        """Windows cannot wait for a pipe with a time limit, but ending the child ends the wait."""
        calls = naps = 0
        while self.alive():
            time.sleep(PATIENCE / _NAPS)
            naps = naps + 1 if calls == self._calls and calls % 2 else 0
            calls = self._calls
            if naps == _NAPS:
                self._fate = "does not answer"
                self._kill()


class RemoteEngine:
    """A new engine under `key` takes the place of the one before it."""

    def __init__(self, child: Child, key: int, setup: "list[Any]") -> None:
        self._child = child
        self._key = key
        child.call("open", key, setup)

    def feed(self, events: "list[Any]") -> "Any":
        return self._child.call("feed", self._key, events)
