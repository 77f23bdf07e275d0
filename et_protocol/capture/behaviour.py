"""Which pairs of channels behave like an I2C bus."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .model import MOST_AT_ONCE, Times, Waveform

_EDGES = 4000
"""Of each channel, the first so many are looked at."""
_ROWS = 1 << 21
"""Once a bus is found, a second is looked for up to so many rows."""


class Line(NamedTuple):
    opening: int
    edges: Times
    complete: bool = True
    """False if it goes on after its last edge here."""


class Evidence(NamedTuple):
    messages: int = 0
    """Frames of whole bytes that carry data."""
    frames: int = 0
    acks: int = 0
    first: tuple[int, int, bytes] = (0, 0, b"")
    """Start, end and address bits of the first message."""
    finished: bool = True

    @property
    def is_bus(self) -> bool:
        """By chance, a ninth of any two lines' frames are whole bytes."""
        return self.messages > 0 and self.messages >= self.frames * (0.5 if self.frames < 30 else 0.3)

    def same_bus(self, other: "Evidence") -> bool:
        """A simulation shows one bus on several nets."""
        ours, theirs = self.first, other.first
        return ours[2] == theirs[2] and ours[0] < theirs[1] and theirs[0] < ours[1]


def weigh(scl: Line, sda: Line, spike: int) -> Evidence:
    """Levels shorter than `spike` ticks are passed over, unless most of the clock's are."""
    clock, data = scl.edges, sda.edges
    for line in (scl, sda):
        if not line.complete:
            clock, data = clock[clock <= line.edges[-1]], data[data <= line.edges[-1]]
    if len(clock) < 18 or len(data) < 3:
        return Evidence()
    if len(steady := _without_spikes(clock, spike)) > max(17, len(clock) // 16):
        clock, data = steady, _without_spikes(data, spike)
    else:
        spike = 0
    spike = min(spike, int(np.sort(np.diff(clock))[len(clock) // 2]) // 5)
    before = clock.searchsorted(data, "left")
    steady_clock = before == clock.searchsorted(data + max(spike - 1, 0), "right")
    conditions = np.flatnonzero(steady_clock & ((before + scl.opening) % 2 == 1))
    times, starts = data[conditions], (conditions + sda.opening) % 2 == 1
    rises = clock[scl.opening :: 2]
    if scl.opening > sda.opening and len(times) and rises.searchsorted(times[0]) % 9 == 1:
        # The trigger was the START.
        times, starts = np.append(min(clock[0], data[0]) - 1, times), np.append(True, starts)
    bounds = rises.searchsorted(times)
    bits = (data.searchsorted(rises, "right") + sda.opening) % 2
    ones = np.concatenate(([0], bits.cumsum()))[bounds]
    pulses = np.diff(bounds)
    good = np.flatnonzero(starts[:-1] & (pulses > 1) & (pulses % 9 == 1) & (np.diff(ones) > 0))
    good = good[_even_clock(rises, bounds[good])]
    if not len(good):
        return _unfinished(rises, bits, times, starts)
    first = bounds[good[0]]
    return Evidence(
        len(good),
        int(np.count_nonzero(starts[:-1] & (pulses > 0))) + int(np.count_nonzero(pulses == 0)) // 8,
        int(np.count_nonzero(bits[bounds[good] + 8] == 0)),
        (int(times[good[0]]), int(times[good[0] + 1]), bits[first : first + 8].tobytes()),
    )


def _unfinished(rises: Times, bits: NDArray[np.intp], times: Times, starts: NDArray[np.bool_]) -> Evidence:
    """A first message that outlasts what was looked at. It has no end, so its ACKs must speak for it."""
    if not 0 < len(times) <= 2 or not starts[-1]:
        return Evidence()
    first = int(rises.searchsorted(times[-1]))
    if first != (rises.searchsorted(times[0]) if len(times) == 2 else 0):  # the bus was not idle before it
        return Evidence()
    address, acks = bits[first : first + 8], bits[first + 8 :: 9]
    if len(acks) < 2 or acks[:-1].any() or (acks[-1] and not address[7]) or not address.any():
        return Evidence()
    if not _even_clock(rises, np.array([first]))[0]:
        return Evidence()
    return Evidence(1, 1, 1, (int(times[-1]), int(rises[-1]), address.tobytes()), finished=False)


def _even_clock(rises: Times, firsts: Times) -> NDArray[np.bool_]:
    """Whether most bits of each address byte take about the same time, as no data line's do."""
    periods = np.sort(np.diff(rises[firsts[:, None] + np.arange(8)]))
    return np.asarray(periods[:, 5] <= periods[:, 1] * 1.7 + 1)


def _without_spikes(edges: Times, spike: int) -> Times:
    """Of each cluster of close edges, the last is kept if their number is odd."""
    lasts = np.flatnonzero(np.diff(edges, append=edges[-1:] + spike) >= spike)
    return np.asarray(edges[lasts[np.diff(lasts, prepend=-1) % 2 == 1]])


def lines_of(times: Times, levels: NDArray[np.integer[Any]], count: int) -> list[Line]:
    moved = levels[1:] ^ levels[:-1]
    return [Line(int(levels[0]) >> n & 1, times[1:][moved >> n & 1 != 0]) for n in range(count)]


def survey(
    waveform: Waveform, clocks: Sequence[int], datas: Sequence[int], spike: int
) -> tuple[dict[tuple[int, int], Evidence], dict[int, Line]]:
    """The pairs that behave like a bus, and what was seen of each channel."""
    channels = sorted({*clocks, *datas})
    lines: dict[int, Line] = {}

    def buses() -> dict[tuple[int, int], Evidence]:
        pairs = [(scl, sda) for scl in clocks for sda in datas if scl != sda]
        weighed = {pair: weigh(lines[pair[0]], lines[pair[1]], spike) for pair in pairs}
        found = {pair: evidence for pair, evidence in weighed.items() if evidence.is_bus}
        return {pair: evidence for pair, evidence in found.items() if evidence.finished} or found

    for first in range(0, len(channels), MOST_AT_ONCE):
        group = channels[first : first + MOST_AT_ONCE]
        rows, last = 0, None
        for times, levels, unknown in waveform.edges(group):
            levels = levels if unknown is None else levels | unknown  # an undriven line is pulled up
            if last is None:
                last = levels[:1]
                lines |= {one: Line(int(last[0]) >> n & 1, times[:0]) for n, one in enumerate(group)}
            moved = levels ^ np.concatenate((last, levels[:-1]))
            last, active = levels[-1:], int(np.bitwise_or.reduce(moved))
            for place, channel in enumerate(group):
                if active >> place & 1 and (line := lines[channel]).complete:
                    edges = np.concatenate((line.edges, times[moved & moved.dtype.type(1 << place) != 0]))
                    lines[channel] = Line(line.opening, edges[:_EDGES], len(edges) <= _EDGES)
            if not any(lines[channel].complete for channel in group):
                break
            rows += len(times)
            if rows > _ROWS and len(group) == len(channels):
                if any(evidence.finished for evidence in buses().values()):
                    break
                rows = 0
        if last is None:
            lines |= dict.fromkeys(group, Line(0, np.zeros(0, np.int64)))
    return buses(), lines
