"""One shadow register, and the meanings of its values."""

from collections.abc import Sequence
from typing import Any, Literal

from ..errors import InputError
from ..records import Field
from ..registers import Effect, Register
from ..registers.register import Input
from ..timebase import NEVER

Source = Literal["written", "read", "reset", "assumed", "unknown"]

KNOWN = 0x100
"""In a mask, beside a register's eight bits: whether it is known."""


class Meaning:
    """All that follows from one value of one register, worked out once.

    `like` is the meaning of the same value in another context. Only its derived fields differ.
    """

    __slots__ = ("effect", "faults", "fields")

    def __init__(
        self, register: Register, raw: int, outside: Sequence[Input], like: "Meaning | None"
    ) -> None:
        self.fields = register.fields(raw, outside)
        self.faults: list[tuple[str, Field]] = like.faults if like else register.faults(raw)
        try:
            self.effect: Effect | None = like.effect if like else register.effect and register.effect(raw)
        except Exception as error:  # the function is the chip author's
            raise InputError(f"register {register.name}: its effect raises {error!r}") from None


class Cell:
    """One shadow register."""

    __slots__ = (
        "cleared",
        "contexts",
        "dependents",
        "firsts",
        "known",
        "learnt",
        "meanings",
        "moves",
        "outside",
        "raw",
        "readings",
        "register",
        "source",
        "written",
    )

    def __init__(self, register: Register) -> None:
        self.register = register
        self.raw = register.reset
        self.known = 0
        """The bits that are not merely assumed."""
        self.written = 0
        """The bits that the capture wrote."""
        self.source: Source = "unknown" if register.reset is None else "assumed"
        self.moves: list[tuple[int, int, int]] = []
        """Its latest changes, and the last of each bit: the bits that moved, and when."""
        self.learnt = (-NEVER, -NEVER)
        """When `known` last changed."""
        self.dependents: list[Cell] = []
        self.readings: set[str] = set()
        """Those of `Shadow.readings` that rest on it."""
        self.outside: tuple[Input, ...] | None = None
        """The inputs of its derived fields from elsewhere, until one of them changes."""
        self.meanings: dict[int, Meaning] = {}
        self.cleared: dict[int, Meaning] = {}
        """The values that break none of the chip's rules, whatever the other registers hold."""
        self.firsts: dict[int, Meaning] = {}
        """The first meaning that each value had. Registers of one kind share this, and the contexts."""
        self.contexts: dict[tuple[Input, ...], dict[int, Meaning]] = {}

    def forget_moves(self) -> None:
        kept: list[tuple[int, int, int]] = []
        unseen = 0xFF
        for move in reversed(self.moves):
            if move[0] & unseen or len(kept) < 4:
                kept.append(move)
                unseen &= ~move[0]
            elif not unseen:
                break
        self.moves = kept[::-1]

    def last_move(self, mask: int) -> tuple[int, int]:
        learnt = self.learnt if mask & KNOWN else (-NEVER, -NEVER)
        for moved, start, end in reversed(self.moves) if mask & 0xFF else ():
            if moved & mask:
                return max((start, end), learnt)
        return learnt


Reading = tuple[Any, list[tuple[Cell, int]], dict[str, None]]
"""A value, the bits that it rests on, and the names of what it assumes."""
