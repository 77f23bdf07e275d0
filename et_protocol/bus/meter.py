"""The vectorised measurement of the nine timing parameters, inside messages."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from ..timebase import NEVER
from .filter import Octets, Rows, Times
from .frames import SCL, SDA
from .timing import Tally

# What a row is, among those that are not merely data.
_FALL, _RISE, _START, _STOP, _NOTHING = range(5)


class Meter:
    """`thresholds` has the lengths to count below, since the mode is known only at the end."""

    def __init__(self, thresholds: Mapping[str, Iterable[int]]) -> None:
        self.tallies = {name: Tally(dict.fromkeys(lengths, 0)) for name, lengths in thresholds.items()}
        self._times = np.full(2, -NEVER // 4)
        self._kinds = np.full(2, _NOTHING, np.uint8)
        self._inside = np.zeros(2, np.bool_)
        """The last two clock edges or conditions, and whether a message is open after each."""
        self._moved = 0
        """The lines that moved in the last row."""

    def feed(self, rows: Rows) -> None:
        times, levels = rows.times, rows.levels
        if len(times) < 2:
            return
        moved = np.concatenate((np.array([self._moved], np.uint8), levels[1:] ^ levels[:-1]))
        self._moved = int(moved[-1])
        high = (levels & SCL).view(np.bool_)
        conditions = np.flatnonzero(high[1:] & high[:-1]) + 1
        opens = np.concatenate((self._inside[-1:], levels.take(conditions) == SCL))
        inside = np.repeat(opens, np.diff(conditions, prepend=0, append=len(levels)))
        self._measure_data(times, high, moved, inside)
        kinds = levels & SCL
        kinds[conditions] = _START + (levels.take(conditions) >> 1)
        marks = np.flatnonzero(high[1:] | high[:-1]) + 1
        self._measure_clock(
            np.concatenate((self._times, times.take(marks))),
            np.concatenate((self._kinds, kinds.take(marks))),
            np.concatenate((self._inside, inside.take(marks))),
        )

    def _measure_data(
        self, times: Times, high: NDArray[np.bool_], moved: Octets, inside: NDArray[np.bool_]
    ) -> None:
        """SDA that moves in the same row as SCL has a hold, or a set-up, of zero."""
        data = moved >= SDA
        fell = (moved & SCL).view(np.bool_) & ~high
        held = np.flatnonzero(data[1:] & inside[1:] & (fell[1:] | (fell[:-1] & ~data[:-1]))) + 1
        self._add("t-hd-dat", times.take(held - 1 + fell.take(held)), times.take(held))
        rises = np.flatnonzero((high[1:] > high[:-1]) & inside[1:] & (data[1:] | data[:-1])) + 1
        self._add("t-su-dat", times.take(rises - 1 + data.take(rises)), times.take(rises))

    def _measure_clock(self, times: Times, kinds: NDArray[np.uint8], inside: NDArray[np.bool_]) -> None:
        self._times, self._kinds, self._inside = times[-2:].copy(), kinds[-2:].copy(), inside[-2:].copy()
        pairs = kinds[1:-1] * np.uint8(8) | kinds[2:]
        in_message = np.where(inside[1:-1], pairs, np.uint8(0xFF))
        for name, first, second in (
            ("t-low", _FALL, _RISE),
            ("t-high", _RISE, _FALL),
            ("t-hd-sta", _START, _FALL),
            ("t-su-sta", _RISE, _START),
            ("t-su-sto", _RISE, _STOP),
        ):
            found = np.flatnonzero(in_message == first * 8 + second)
            self._add(name, times[1:].take(found), times[2:].take(found))
        after_rise = (kinds[:-2] == _RISE) & inside[:-2]
        found = np.flatnonzero(after_rise & (pairs == _FALL * 8 + _RISE))
        self._add("f-scl", times.take(found), times[2:].take(found))
        found = np.flatnonzero(after_rise & (pairs == _STOP * 8 + _START))
        self._add("t-buf", times[1:].take(found), times[2:].take(found))

    def _add(self, name: str, starts: Times, ends: Times) -> None:
        if not len(starts):
            return
        tally, lengths = self.tallies[name], ends - starts
        worst = lengths.argmin()
        shortest, longest = int(lengths[worst]), int(lengths.max())
        tally.count += len(lengths)
        tally.longest = max(tally.longest, longest)
        if shortest < tally.shortest:
            tally.shortest, tally.worst_start = shortest, int(starts[worst])
        for threshold in tally.below:
            if threshold > longest:
                tally.below[threshold] += len(lengths)
            elif threshold > shortest:
                tally.below[threshold] += int(np.count_nonzero(lengths < threshold))
