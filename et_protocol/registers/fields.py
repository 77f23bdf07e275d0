"""The kinds of field that a register's BitStruct can hold, besides construct's Enum, Flag and integers."""

from collections.abc import Callable
from typing import Any, NamedTuple

from construct import Adapter, BitsInteger, MappingError

from ..records import Value


class Remark(NamedTuple):
    """The meaning of a code that does not follow its field's formula."""

    value: Value
    text: str
    assumed: bool = False


class Reading(NamedTuple):
    """What the kit's fields parse to. It keeps the code, since several may mean the same."""

    code: int
    meaning: Value | Remark


class Scaled(Adapter):  # type: ignore[misc]
    """A quantity. `formula` gives its value for a code, or None where the datasheet defines none."""

    def __init__(self, subcon: Any, unit: str | None, formula: Callable[[int], Value | Remark]) -> None:
        super().__init__(subcon)
        self.unit = unit
        self._formula = formula

    def _decode(self, code: int, context: Any, path: str) -> Reading:
        return Reading(code, self._formula(code))

    def _encode(self, wanted: Reading | Value, context: Any, path: str) -> int:
        if isinstance(wanted, Reading):
            return wanted.code
        for code in range(1 << self.subcon.sizeof()):
            meaning = self._formula(code)
            if wanted is not None and wanted == (meaning.value if isinstance(meaning, Remark) else meaning):
                return code
        raise MappingError(f"no code means {wanted!r}", path=path)


class Choice(Scaled):
    """One name for each code, from 0 up. Unlike construct's Enum, it lets codes share a name."""

    def __init__(self, subcon: Any, *names: str) -> None:
        super().__init__(subcon, None, lambda code: names[code] if code < len(names) else None)
        self.names = names


class Bcd(Scaled):
    """A binary-coded decimal from `lowest` to `highest`. Other codes are undefined."""

    def __init__(self, subcon: Any, lowest: int = 0, highest: int = 99) -> None:
        def decimal(code: int) -> int | None:
            value = (code >> 4) * 10 + (code & 15)
            return value if code & 15 <= 9 and lowest <= value <= highest else None

        super().__init__(subcon, None, decimal)


class Zero(Scaled):
    """Bits that must be 0. Writing a 1 is the finding `reserved-bits`."""

    def __init__(self, width: int) -> None:
        super().__init__(BitsInteger(width), None, int)


class Ignored(Scaled):
    """Don't-care bits."""

    def __init__(self, width: int) -> None:
        super().__init__(BitsInteger(width), None, int)
