"""The two kinds of decoder. They pass on what sigrok gives them, and put what the engine answers."""

import sigrokdecode as srd

from .contract import CHIP_CLASSES, CHIP_ROWS, EVERYTHING, NOTHING, UNSET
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
_NEVER = 1 << 64
_STARTS = frozenset(["START", "START REPEAT"])
_ADDRESSES = frozenset(["ADDRESS WRITE", "ADDRESS READ"])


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
        self._failed = False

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
    """On the stock i2c decoder. Its events are (start, end, kind, data).

    Any ACK slot or STOP may be the capture's last, so it is handed over at once unless it can bring nothing.
    Over the bridge, each call saved is a round trip.
    """

    inputs = ["i2c"]

    def _forget(self) -> None:
        super()._forget()
        self._interest, self._due = EVERYTHING, 0
        self._address = None  # type: Any
        self._interests = {}  # type: dict[Any, int]
        """What the engine answered to each address."""

    def decode(self, start: int, end: int, packet: "list[Any]") -> None:
        kind, data = packet[0], packet[1]
        if self._interest == NOTHING and kind not in _STARTS:
            return
        # Builds after 0.5.3 use the list of bits again.
        self._events.append((start, end, kind, data[:] if kind == "BITS" else data))
        if kind == "ACK" or kind == "NACK":
            if self._address:
                self._addressed(start, kind == "ACK")
            else:
                self._ask()
        elif kind in _ADDRESSES:
            self._address = (kind, data)
        elif kind == "STOP" or kind in _STARTS:
            if self._interest == EVERYTHING and kind != "START":
                self._ask()
            self._interest, self._address = EVERYTHING, None
        if len(self._events) >= _BATCH:
            self._feed()

    def _addressed(self, now: int, ack: bool) -> None:
        address, self._address = self._address, None
        interest = self._interests.get(address) if now < self._due else None
        if interest == NOTHING:
            self._interest = NOTHING
        elif interest is None or not ack or address[0] == "ADDRESS READ":
            self._interests[address] = self._ask()

    def _ask(self) -> int:
        self._interest, self._due = self._feed() or (NOTHING, _NEVER)
        return self._interest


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
