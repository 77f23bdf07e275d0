"""The raw edges around some intervals, from one more pass through the capture."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..capture.model import Edges

AROUND = 96
"""Edges that are kept on each side of an interval."""
MOST_INSIDE = 256


class Step(NamedTuple):
    """The lines from `time` on, the first in bit 0."""

    time: int
    levels: int
    unknown: int


class Excerpt:
    """Of an interval with too many edges, only the beginning is kept."""

    def __init__(self, start: int, end: int) -> None:
        self.start, self.end = start, end
        self.before: list[Step] = []
        self.inside: list[Step] = []
        self.after: list[Step] = []
        self.cut = False

    @property
    def steps(self) -> list[Step]:
        return self.before + self.inside + self.after

    @property
    def complete(self) -> bool:
        return self.cut or len(self.after) == AROUND

    def feed(self, edges: Edges) -> None:
        first, last = (
            int(edges.times.searchsorted(self.start)),
            int(edges.times.searchsorted(self.end, "right")),
        )
        room = MOST_INSIDE - len(self.inside)
        self.before = (self.before + _steps(edges, max(first - AROUND, 0), first))[-AROUND:]
        self.inside += _steps(edges, first, min(last, first + room))
        self.cut = last - first > room
        if not self.cut:
            self.after += _steps(edges, last, last + AROUND - len(self.after))


def _steps(edges: Edges, first: int, last: int) -> list[Step]:
    times = edges.times[first:last].tolist()
    unknown = [0] * len(times) if edges.unknown is None else edges.unknown[first:last].tolist()
    return list(map(Step, times, edges.levels[first:last].tolist(), unknown))


def read_excerpts(chunks: Iterable[Edges], intervals: Sequence[tuple[int, int]]) -> list[Excerpt]:
    """Reads no further than the last interval needs."""
    excerpts = waiting = [Excerpt(*interval) for interval in intervals]
    previous = None
    for times, levels, unknown in chunks if waiting else ():
        unclear = np.zeros_like(levels) if unknown is None else unknown
        moves = np.empty(len(times), np.bool_)
        moves[0] = (levels[0], unclear[0]) != previous
        moves[1:] = (levels[1:] != levels[:-1]) | (unclear[1:] != unclear[:-1])
        previous = (levels[-1], unclear[-1])
        edges = Edges(times[moves], levels[moves], unclear[moves])
        for excerpt in waiting:
            excerpt.feed(edges)
        if not (waiting := [excerpt for excerpt in waiting if not excerpt.complete]):
            break
    return excerpts
