"""The small drawing of the lines at a finding. Places are in percent of its width."""

from collections.abc import Callable, Iterator, Sequence
from statistics import median
from typing import NamedTuple

from ..analysis import Analysis
from ..bus.notation import address_text
from ..records import Finding, Message
from ..rules import RULES
from .excerpts import AROUND, Excerpt, Step, read_excerpts
from .table import Table, fault_span

_UNDRAWN = ("chip-assumed", "chip-silent")
"""Nothing on the lines is at fault."""
_NARROWEST_LABEL = 6


class Line(NamedTuple):
    name: str
    path: str
    """For SVG, with high at y = 0 and low at y = 2. An `x` runs between them."""


class Byte(NamedTuple):
    left: float
    right: float
    text: str
    at_fault: bool


class Drawing(NamedTuple):
    lines: list[Line]
    mark: tuple[float, float] | None
    measure: str
    """The length of the marked interval, where that is what the finding is about."""
    bytes: list[Byte]
    caption: str


def drawings(analysis: Analysis, findings: Sequence[Finding], table: Table) -> dict[Finding, Drawing]:
    """A decoded log gives none."""
    names, chunks = analysis.lines()
    drawn = [finding for finding in findings if names and finding.rule not in _UNDRAWN]
    intervals = [analysis.span if one.rule == "no-traffic" else fault_span(one) for one in drawn]
    return {
        finding: _drawing(analysis, finding, excerpt, names, table)
        for finding, excerpt in zip(drawn, read_excerpts(chunks, intervals))
        if excerpt.steps
    }


def _drawing(
    analysis: Analysis, finding: Finding, excerpt: Excerpt, names: list[str], table: Table
) -> Drawing:
    kind, timebase = RULES[finding.rule].kind, analysis.timebase
    close_up = kind == "timing" or finding.rule == "glitch"
    left, right = _window(excerpt, close_up, analysis.span)

    def place(time: int) -> float:
        return round(min(max((time - left) / (right - left), 0), 1) * 100, 2)

    lines = [Line(name, _path(excerpt.steps, bit, left, right, place)) for bit, name in enumerate(names)]
    caption = f"{timebase.duration_text(right - left)} from {timebase.time_text(left)}"
    if excerpt.cut:
        caption += "; the rest of the interval is left out"
    if finding.rule == "no-traffic":
        return Drawing(lines, None, "", [], caption)
    start, end = excerpt.start, excerpt.end
    labels = [
        Byte(place(first), place(last), text, kind == "chip" and first < end and start < last)
        for message in (() if close_up else table.messages_in(left, right))
        for first, last, text in _bytes(message)
        if left <= first and last <= right and place(last) - place(first) >= _NARROWEST_LABEL
    ]
    measured = close_up or finding.rule in ("long-stretch", "bus-stuck", "scl-low-shutdown")
    measure = timebase.duration_text(end - start) if measured else ""
    return Drawing(lines, (place(start), place(end)), measure, labels, caption)


def _window(excerpt: Excerpt, close_up: bool, capture: tuple[int, int]) -> tuple[int, int]:
    """The interval with a few clock pulses around it, or with about two bytes; but not an idle bus."""
    times = [step.time for step in excerpt.steps]
    start, end = excerpt.start, times[-1] if excerpt.cut else excerpt.end
    length = end - start
    gaps = [later - earlier for earlier, later in zip(times, times[1:])]
    pace = int(median(gaps)) if gaps else max(capture[1] - capture[0], 1)
    if close_up:
        reach = max(length, min(4 * pace, 16 * length) if length else 3 * pace)
        left, right = start - reach, end + reach
    else:
        reach, margin = 56 * pace, max(3 * pace, length // 8)
        near = [start, end, *(time for time in times if start - reach <= time <= end + reach)]
        left, right = min(near) - margin, max(near) + margin
    left = max(left, times[0] if len(excerpt.before) == AROUND else capture[0])
    right = min(right, times[-1] if excerpt.complete else capture[1])
    return left, max(right, left + 1)


def _path(steps: Sequence[Step], bit: int, left: int, right: int, place: Callable[[int], float]) -> str:
    path, height = "", -1
    for step in steps:
        new = 1 if step.unknown >> bit & 1 else 0 if step.levels >> bit & 1 else 2
        if step.time <= left or not path:
            path = f"M0 {new}"
        elif new != height and step.time <= right:
            path += f"H{place(step.time):g}V{new}"
        height = new
    return path + "H100"


def _bytes(message: Message) -> Iterator[tuple[int, int, str]]:
    address = address_text(message.address, message.ten_bit) + ("r" if message.read else "w")
    texts = [address, *(f"{byte:02X}" for byte in message.data)]
    for index, (text, ack) in enumerate(zip(texts, [message.ack, *message.acks])):
        yield message.spans[2 * index], message.spans[2 * index + 1], text + ("" if ack else " NACK")
