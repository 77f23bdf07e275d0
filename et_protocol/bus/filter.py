"""Raw rows to clean ones: no x, no spikes, and no SDA edge that runs just ahead of SCL's fall."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..timebase import NEVER
from .frames import IDLE, SCL, SDA

Times = NDArray[np.int64]
Octets = NDArray[np.integer[Any]]
"""uint8 throughout, though numpy's annotations lose that in arithmetic."""


class Rows(NamedTuple):
    """The first row is the last of the chunk before, or the opening levels. Each other row is an edge."""

    times: Times
    levels: Octets
    spikes: list[tuple[int, int, int]]
    """Start, line and end of each pulse that was dropped, in time order."""
    unknown: list[tuple[int, int]]
    """Each time at which something moved while a line was x, and those lines."""
    until: int
    """Nothing is left to come up to this time."""


class Filter:
    """A level counts once it has lasted `limit` ticks, so the rows of the last two limits are held back."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._times = np.zeros(0, np.int64)
        self._states: Octets = np.zeros(0, np.uint8)
        """Levels in bits 0 and 1, and x in bits 2 and 3. The first row is done with."""
        self._accepted = 0
        """At that row, after spikes are dropped."""
        self._last_edge = (0, 0)
        self.end = 0

    def feed(self, times: Times, levels: Octets, unknown: Octets | None) -> Rows | None:
        self.end = int(times[-1])
        if not len(self._times):
            known = np.zeros(1, np.intp) if unknown is None else np.flatnonzero(unknown == 0)
            if not len(known):
                return None
            first = known[0]
            times, levels, unknown = (
                times[first:],
                levels[first:],
                None if unknown is None else unknown[first:],
            )
            self._times, self._states = times[:1], levels[:1]
            self._accepted = int(levels[0])
            self._last_edge = (int(times[0]), self._accepted)
        states = np.concatenate((self._states, levels if unknown is None else levels | unknown << 2))
        times = np.concatenate((self._times, times))
        if unknown is not None:
            _hold_known_levels(states)
        moved = states[1:] != states[:-1]
        if not moved.all():
            kept = np.flatnonzero(np.concatenate(([True], moved)))
            times, states = times.take(kept), states.take(kept)
        self._times, self._states = times, states
        return self._release(self.end - 2 * self._limit)

    def finish(self) -> Rows | None:
        return self._release(NEVER) if len(self._times) else None

    def _release(self, until: int) -> Rows:
        times, states = self._times, self._states
        count = 1 + int(times[1:].searchsorted(until, "right"))
        self._times, self._states = times[count - 1 :].copy(), states[count - 1 :].copy()
        levels, unknown = states, []
        if has_unknown := states.max() > IDLE:
            levels = states & IDLE
            rows = np.flatnonzero(states[1:count] > IDLE) + 1
            unknown = list(zip(times[rows].tolist(), (states[rows] >> 2).tolist()))
        spikes: list[tuple[int, int, int]] = []
        untouched = not has_unknown and levels[0] == self._accepted == self._last_edge[1]
        if self._limit > 1 and not (untouched and (times[1:] - times[:-1]).min(initial=NEVER) >= self._limit):
            levels = self._without_spikes(times, levels, until, spikes)
            self._accepted = int(levels[count - 1])
            times, levels = self._without_early_data(times, levels, until)
        else:
            self._accepted = int(levels[count - 1])
            times, levels = times[:count], levels[:count]
            if has_unknown:
                times, levels = _edges(times, levels)
        times[0], levels[0] = self._last_edge
        self._last_edge = (int(times[-1]), int(levels[-1]))
        return Rows(times, levels, sorted(spikes), unknown, until)

    def _without_spikes(
        self, times: Times, levels: Octets, until: int, spikes: list[tuple[int, int, int]]
    ) -> Octets:
        result = levels.copy()
        moved = levels[1:] ^ levels[:-1]
        for line in (SCL, SDA):
            rows = np.flatnonzero(moved & line != 0) + 1
            starts = times.take(rows)
            ends = np.append(starts[1:], NEVER)[: len(starts)]
            short = ends - starts < self._limit
            if not short.any() and not (levels[0] ^ self._accepted) & line:
                continue
            lasting = np.zeros(len(levels), np.intp)
            lasting[rows[~short]] = rows[~short]
            given = levels & line
            accepted = np.concatenate((np.uint8([self._accepted & line]), given[1:]))  # type: ignore[arg-type]
            accepted = accepted.take(np.maximum.accumulate(lasting))
            result = result & (IDLE ^ line) | accepted
            dropped = short & (given[rows] != accepted[rows]) & (starts <= until)
            spikes += [
                (start, line, end) for start, end in zip(starts[dropped].tolist(), ends[dropped].tolist())
            ]
        return result

    def _without_early_data(self, times: Times, levels: Octets, until: int) -> tuple[Times, Octets]:
        """SDA that moves just before SCL falls is taken to move with it."""
        times, levels = _edges(times, levels)
        high = levels & SCL != 0
        kept = times <= until
        kept[1:-1] &= ~(high[:-2] & high[1:-1] & ~high[2:] & (times[2:] - times[1:-1] < self._limit))
        kept[0] = True
        return (times, levels) if kept.all() else (times[kept], levels[kept])


def _edges(times: Times, levels: Octets) -> tuple[Times, Octets]:
    kept = np.concatenate(([True], levels[1:] != levels[:-1]))
    return (times, levels) if kept.all() else (times[kept], levels[kept])


def _hold_known_levels(states: Octets) -> None:
    for line in (SCL, SDA):
        known = np.where(states & line << 2, 0, np.arange(len(states)))
        states[:] = states & (0xF ^ line) | states.take(np.maximum.accumulate(known)) & line
