"""A chip's registers as far as the capture tells them, and what follows from them."""

from collections.abc import Mapping
from functools import reduce
from operator import xor

from ..errors import InputError, choices
from ..records import Field, Fields, RegisterState
from ..registers import Chip, Register
from ..registers.register import Input
from ..timebase import NEVER
from .cell import Cell, Meaning, Reading

_CONTEXTS = 4
"""Tables of meanings that a register keeps, one for each state of the registers that it depends on."""
_MOVES = 48
"""Changes of a register that gather before the older ones are forgotten."""


class Shadow:
    def __init__(
        self, chip: Chip, address: int | None, options: Mapping[str, str | float], power_on: bool
    ) -> None:
        self.chip = chip
        self.address = address
        self.cells = {name: Cell(register) for name, register in chip.registers.items()}
        self.options = {
            name: Input(options.get(name, option.default), option.assumed and name not in options)
            for name, option in chip.options.items()
        }
        self.peers: list[Shadow] = []
        self.changed: set[Cell] = set()
        """Since the outputs were last worked out."""
        self.readings: dict[str, Reading] = {}
        """What a `Trail` got for a name, and from where, until one of those registers changes."""
        self._places: dict[str, tuple[Cell, str]] = {}
        kinds: dict[object, Cell] = {}
        for cell in self.cells.values():
            first = kinds.setdefault(cell.register.kind, cell)
            cell.firsts, cell.contexts = first.firsts, first.contexts
            for name in cell.register.outside:
                if name not in self.options:
                    self.place(name)[0].dependents.append(cell)
        if power_on:
            self.reset(-NEVER, -NEVER)

    def reset(self, start: int, end: int) -> None:
        for cell in self.cells.values():
            self.store(cell, cell.register.reset, 0xFF, start, end)
            cell.source, cell.written = "reset", 0

    def store(self, cell: Cell, raw: int | None, known: int, start: int, end: int) -> None:
        moved = (0 if raw == cell.raw else 0xFF) if raw is None or cell.raw is None else raw ^ cell.raw
        if known != cell.known:
            cell.known, cell.learnt = known, (start, end)
        elif not moved:
            return
        cell.raw = raw
        cell.moves.append((moved, start, end))
        if len(cell.moves) > _MOVES:
            cell.forget_moves()
        self.changed.add(cell)
        while cell.readings:
            self.readings.pop(cell.readings.pop(), None)
        for dependent in cell.dependents:
            dependent.outside, dependent.meanings = None, {}

    def as_at(self, time: int) -> "Shadow":
        """With the changes since then undone. It looks back no further than within one message."""
        if not any(cell.moves and cell.moves[-1][2] > time for cell in self.cells.values()):
            return self
        past = Shadow(self.chip, self.address, {}, False)
        past.options = self.options
        for cell, then in zip(self.cells.values(), past.cells.values()):
            if cell.raw is not None and cell.learnt[1] <= time:
                undone = [moved for moved, _, end in cell.moves if end > time]
                then.raw, then.known = reduce(xor, undone, cell.raw), cell.known
        return past

    def meaning(self, register: Register, raw: int) -> Meaning:
        """What `raw` means there, with the other registers as they are now."""
        cell = self.cells[register.name]
        if (outside := cell.outside) is None:
            cell.outside = outside = self._outside(register)
            if len(cell.contexts) >= _CONTEXTS and outside not in cell.contexts:
                cell.contexts.clear()
            cell.meanings = cell.contexts.setdefault(outside, {})
        if not (meaning := cell.meanings.get(raw)):
            meaning = cell.meanings[raw] = Meaning(register, raw, outside, cell.firsts.get(raw))
            cell.firsts.setdefault(raw, meaning)
        return meaning

    def _outside(self, register: Register) -> tuple[Input, ...]:
        inputs = []
        for name in register.outside:
            if name in self.options:
                inputs.append(self.options[name])
                continue
            cell, field_name = self.place(name)
            bits = cell.register.bits[field_name]
            if cell.raw is None:
                inputs.append(Input(None, False))
            else:
                field = bits.field(cell.raw)
                inputs.append(Input(field.value, field.assumed or bool(bits.mask & ~cell.known)))
        return tuple(inputs)

    def cell(self, name: str) -> Cell:
        return self.cells.get(name) or self.cells[self.chip.register(name).name]

    def place(self, name: str) -> tuple[Cell, str]:
        """The cell and the field's name for "REGISTER.field"."""
        if name not in self._places:
            owner, _, field = name.partition(".")
            cell = self.cell(owner)
            fields = [*cell.register.bits, *(derived.name for derived in cell.register.derived)]
            if field not in fields:
                raise InputError(f"register {owner} has no field '{field}'; it has {choices(fields)}")
            self._places[name] = (cell, field)
        return self._places[name]

    def fields(self, cell: Cell) -> Fields:
        register = cell.register
        if cell.raw is None:
            return Fields(
                Field(name, 0, None, bits.unit, "unknown", True, bits.high, bits.low)
                for name, bits in register.bits.items()
                if not bits.ignored
            )
        return register.fields(cell.raw, self._outside(register), cell.known)

    def registers(self) -> tuple[RegisterState, ...]:
        return tuple(
            RegisterState(
                cell.register.offset,
                name,
                cell.raw,
                "unknown" if cell.raw is None else cell.source,
                self.fields(cell),
            )
            for name, cell in self.cells.items()
        )
