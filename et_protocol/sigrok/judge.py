"""Timing verdicts for et_bus, a message at a time, since sigrok may never report the capture's end."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from ..bus.limits import MODES, PARAMETERS, Mode, Resolution, limits, slowest_period
from ..bus.timing import Tally, interval_text, mode_of_clock, violation_text
from ..records import Finding
from ..units import duration_text
from .labels import Labels, shrinking

Interval = tuple[str, int, int]
"""The parameter, the start and the end."""


class Verdicts(NamedTuple):
    failed: list[Interval]
    findings: list[Finding]
    """For each parameter that fails, its worst case, with a count."""
    notes: list[Labels]
    """What has not been said before: the limits in use, and the parameters that cannot be resolved."""


class Judge:
    """Without a `mode`, the limits are those that the median of the clock so far fits."""

    def __init__(self, tick: Fraction, resolution: Resolution, mode: Mode | None, hold_ns: int) -> None:
        self._tick = tick
        self._resolution = resolution
        self._given = mode
        self._limits = {mode: limits(mode, hold_ns) for mode in MODES}
        self._bounds = {
            mode: {name: resolution.bounds(limit, tick) for name, limit in least.items()}
            for mode, least in self._limits.items()
        }
        self._periods = Tally({math.ceil(slowest_period(mode) / tick): 0 for mode in MODES})
        self._mode: Mode | None = None
        self._unresolved: set[str] = set()

    def text(self, interval: Interval) -> str:
        name, start, end = interval
        return interval_text(name, (end - start) * self._tick)

    def judge(self, intervals: list[Interval]) -> Verdicts:
        mode = self._given or self._mode_of_clock(intervals)
        if not mode:
            return Verdicts([], [], [])
        notes = [] if mode == self._mode else [self._mode_note(mode)]
        self._mode, bounds = mode, self._bounds[mode]
        failed, findings = [], []
        doubtful = [one for one in intervals if one[2] - one[1] < bounds[one[0]][1]]
        for name in PARAMETERS if doubtful else ():
            if not (ours := [one for one in doubtful if one[0] == name]):
                continue
            worst = min(ours, key=lambda one: one[2] - one[1])
            if failing := [one for one in ours if one[2] - one[1] < bounds[name][0]]:
                failed += failing
                seconds = (worst[2] - worst[1]) * self._tick
                message = violation_text(name, seconds, self._limits[mode][name], mode)
                findings.append(Finding(worst[1], worst[2], name, None, message, occurrences=len(failing)))
            elif name not in self._unresolved:
                self._unresolved.add(name)
                notes.append(self._unresolved_note(worst, mode))
        return Verdicts(sorted(failed, key=lambda one: one[1]), findings, notes)

    def _mode_of_clock(self, intervals: Iterable[Interval]) -> Mode | None:
        periods = self._periods
        for name, start, end in intervals:
            if name == "f-scl":
                periods.count += 1
                for length in periods.below:
                    periods.below[length] += end - start < length
        return mode_of_clock(periods, self._tick) if periods.count >= 4 else None

    def _mode_note(self, mode: Mode) -> Labels:
        origin = "as set" if self._given else "which the clock fits"
        resolution = duration_text(self._resolution.seconds)
        return [f"limits of {mode} mode, {origin}; resolution {resolution}", f"{mode} mode", mode]

    def _unresolved_note(self, worst: Interval, mode: Mode) -> Labels:
        name = worst[0]
        limit = interval_text(name, self._limits[mode][name])
        return shrinking(
            f"unresolved {name}: {self.text(worst)} is within a sample of its limit, {limit} (said once)",
            f"unresolved {name}",
            name + "?",
            "?",
        )
