"""The two kinds of decoder. They pass on what sigrok gives them, and put what the engine answers."""

import sigrokdecode as srd

from .contract import CHIP_CLASSES, CHIP_ROWS, SKIP, UNSET
from .failure import explain
from .link import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any  # novermin

_LINK = Link()
_BATCH = 24
"""The most events in one call."""
_BANNER = 1 << 26
"""Samples that the annotation of a failure spans. PulseView drops the text of one over 2**31 pixels wide."""
_STARTS = frozenset(["START", "START REPEAT"])
_FINAL = frozenset(["ACK", "NACK", "STOP"])
"""No packet need ever follow these."""


def option(name: str, description: str, *values: str) -> "dict[str, Any]":
    """One of `values`, the first by default; or, with none, any text."""
    if values:
        return {"id": name, "desc": description, "default": values[0], "values": values}
    return {"id": name, "desc": description, "default": UNSET}


POWER_ON = option("power_on", "The capture starts at power-on", "no", "yes")


class _Decoder(srd.Decoder):  # type: ignore[misc]
    api_version = 3
    license = "mit"
    tags = ["IC", "Lighting"]
    annotations = CHIP_CLASSES  # type: tuple[tuple[str, str], ...]
    annotation_rows = CHIP_ROWS  # type: tuple[tuple[str, str, tuple[int, ...]], ...]

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._samplerate = 0
        self._forget()

    def start(self) -> None:
        self._outputs = (self.register(srd.OUTPUT_ANN), self.register(srd.OUTPUT_PYTHON))
        self._forget()

    def metadata(self, key: int, value: int) -> None:
        if key == srd.SRD_CONF_SAMPLERATE:
            self._samplerate = value

    def _forget(self) -> None:
        """The engine is opened by the first event, when the options and the sample rate are final."""
        self._engine = None  # type: Any
        self._events = []  # type: list[Any]
        self._failed = self._skipping = False

    def _feed(self) -> "Any":
        """Hands over the events so far. The result is the engine's wish."""
        events, self._events = self._events, []
        if self._failed:
            return None
        try:
            if not self._engine:
                self._engine = _LINK.open(id(self), self.id, dict(self.options), self._samplerate)
            puts, wish = self._engine.feed(events)
        except Exception as error:
            self._fail(events[0][0] if self._engine else 0, explain(error))
            return None
        put, outputs = self.put, self._outputs
        for start, end, output, data in puts:
            put(start, end, outputs[output], data)
        return wish

    def _fail(self, start: int, reason: str) -> None:
        self._failed = True
        reason = reason.encode("utf-8", "surrogateescape").decode("utf-8", "replace")  # it may hold a path
        error = [name for name, _ in self.annotations].index("error")
        texts = ["decoder stopped: " + reason, "decoder stopped; hover here to see why", "stopped"]
        self.put(start, start + _BANNER, self._outputs[0], [error, texts])


class StackedDecoder(_Decoder):
    """On the stock i2c decoder. Its events are (start, end, kind, data)."""

    inputs = ["i2c"]

    def decode(self, start: int, end: int, packet: "list[Any]") -> None:
        kind = packet[0]
        if kind in _STARTS:
            self._skipping = False
            self._events.append((start, end, kind, None))
            if kind == "START REPEAT" or len(self._events) >= _BATCH:
                self._feed()
        elif self._skipping:
            return
        elif kind == "BITS":
            self._events.append((start, end, kind, packet[1][:]))  # builds after 0.5.3 use the list again
        else:
            self._events.append((start, end, kind, packet[1]))
            if kind in _FINAL or len(self._events) >= _BATCH:
                self._skipping = self._feed() == SKIP


class PinDecoder(_Decoder):
    """On two pins. Its events are (sample, levels), the first pin in bit 0; None for levels is the end."""

    inputs = ["logic"]

    def can_wait(self, before: int, after: int) -> bool:
        """Whether this edge may stay in the batch until another comes."""
        return False

    def decode(self) -> None:
        try:
            self._follow_pins()
        except EOFError:  # only builds after 0.5.3 report the end
            self._events.append((self.samplenum, None))
            self._feed()
            raise

    def _follow_pins(self) -> None:
        edges = [{0: "e"}, {1: "e"}]  # type: list[dict[Any, Any]]
        pause = max(self._samplerate // 10000, 100)  # the longest that an edge is held back: 0.1 ms
        before = None
        pins = self.wait()
        while True:
            now, levels = self.samplenum, pins[0] | pins[1] << 1
            self._events.append((now, levels))
            moved = before is not None and before != levels
            if moved and len(self._events) < _BATCH and self.can_wait(before or 0, levels):
                wake = now + pause
            else:
                wake = self._feed()
            before = levels
            pins = self.wait(edges if wake is None else edges + [{"skip": max(wake - now, 1)}])
