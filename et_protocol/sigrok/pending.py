"""Rules about states, asked early.

Such a rule fires once its state has stood for 20 ms, or at the capture's end. sigrok tells a stacked
decoder of neither unless more traffic comes, so a bad last state would pass in silence.
"""

from collections.abc import Iterable

from ..device.cell import Cell
from ..device.target import Target
from ..device.trail import Trail
from ..records import Finding
from ..registers import Problem, Standing


class _Watch:
    """One rule on one chip."""

    __slots__ = ("problem", "rule", "target", "used")

    def __init__(self, rule: Standing, target: Target) -> None:
        self.rule = rule
        self.target = target
        self.problem: Problem | None = None
        self.used: set[Cell] | None = None
        """What it last looked at. None if it must be asked whatever has changed."""


class Pending:
    def __init__(self) -> None:
        self._watches: list[_Watch] = []

    def add(self, target: Target) -> None:
        for watch in self._watches:  # they have a new peer to look at
            watch.used = None
        self._watches += [_Watch(rule, target) for rule in target.chip.rules if isinstance(rule, Standing)]

    def arisen(self, changed: set[Cell], start: int, end: int) -> Iterable[Finding]:
        """The problems that a change of these registers has brought about."""
        found = []
        for watch in self._watches:
            if watch.used is None or not changed.isdisjoint(watch.used):
                trail = Trail(watch.target.shadow)
                problem = trail.run(watch.rule.check)
                if problem and problem != watch.problem:
                    message = problem.message + " (assumed)" * bool(trail.assumes)
                    found.append(Finding(start, end, problem.rule, watch.target.address, message))
                watch.problem, watch.used = problem, trail.used
        return found
