"""A chip's declaration: how it is reached, its registers, its outputs and its own rules."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Protocol

from ..errors import InputError, choices
from ..records import Output
from .register import Register


class View(Protocol):
    """A chip's state, as outputs and rules see it. Whatever rests on an unseen register is marked."""

    @property
    def address(self) -> int | None: ...

    def __getitem__(self, name: str) -> Any:
        """The value of "REGISTER.field", or of an option; None if it is unknown."""

    def known(self, register: str) -> bool:
        """Whether the capture shows its value, or a reset that gave it one."""

    def unset(self, register: str) -> bool:
        """Whether it is certain that nothing was written there since power-on."""

    def peers(self) -> Sequence["View"]:
        """The other chips of this kind on the bus."""


class Write(NamedTuple):
    register: str
    raw: int
    values: Mapping[str, Any]
    """By field name, derived fields too."""


class Problem(NamedTuple):
    """A finding, before the engine gives it a time. `rule` is an id that `et-protocol rules` lists."""

    rule: str
    message: str
    doubtful: bool = False
    """The chip may not have taken the write, so its value is marked as assumed."""


class OnWrite(NamedTuple):
    """A rule about a write to one of `registers`. `check` sees the state before it."""

    check: Callable[[View, Write], Problem | None]
    registers: Sequence[str]


class Standing(NamedTuple):
    """A rule about a combination of registers. It fires once that has stood for 20 ms, or at the end."""

    check: Callable[[View], Problem | None]


class Option(NamedTuple):
    """A fact about the board. It is one of `choices`, or without any a number above 0."""

    name: str
    default: str | float | None
    description: str
    choices: Sequence[str] = ()
    assumed: bool = True
    """Whether results that rest on the default are marked as assumed."""


def Framing(default: Literal["pairs", "increment"]) -> Option:
    """The option for how a write goes on after its first value. Without it a chip auto-increments."""
    description = "How a write goes on after its first value"
    return Option("framing", default, description, ("pairs", "increment"), assumed=False)


class SclTimeout(NamedTuple):
    """While `armed`, SCL low for over `microseconds` shuts the chip down."""

    microseconds: int
    armed: Callable[[View], bool]
    until_written: str | None = None
    """The register whose next write wakes the chip. With None, it wakes when SCL rises."""


class I2C(NamedTuple):
    addresses: Sequence[int]
    pointer_bits: int = 8
    """The low bits of the register byte that count. The pointer wraps with them."""
    reads: Literal["pointer", "inline", "none"] = "pointer"
    """After a write of the pointer; with the register byte after the read address; or write only."""
    mode: Literal["standard", "fast", "fast-plus"] | None = None
    hold_ns: int = 0
    """The least t-hd-dat."""
    scl_timeout: SclTimeout | None = None


class Pins(NamedTuple):
    """Control by input pins. The chip's registers then stand for its inner state."""

    names: Sequence[str]
    on_edge: Callable[[View, str, bool], Mapping[str, int]]
    """The registers that a pin's new level sets."""
    on_start: Callable[[Mapping[str, bool]], Mapping[str, int]]
    """The registers that the pins' first levels tell."""


class Chip:
    def __init__(
        self,
        name: str,
        description: str,
        *,
        interface: I2C | Pins,
        registers: Iterable[Register],
        outputs: Iterable[Callable[[View], Output]] = (),
        rules: Iterable[OnWrite | Standing] = (),
        options: Iterable[Option] = (),
    ) -> None:
        self.name = name
        self.description = description
        self.family = self
        """The chip that `like` made it from, else itself."""
        self.interface = interface
        self.outputs = tuple(outputs)
        self.rules = tuple(rules)
        self.options: dict[str, Option] = {}
        self.registers: dict[str, Register] = {}
        """By name, in the order of their offsets."""
        self.at: dict[int, Register] = {}
        if not isinstance(name, str) or not name.replace("-", "_").isidentifier() or name != name.lower():
            raise InputError(f"chip name {name!r} must be one word in lower case")
        self._check_interface()
        for option in self._all("options", options, Option):
            self._add_option(option)
        for register in sorted(self._all("registers", registers, Register), key=lambda one: one.offset):
            self._add(register)
        for register in self.registers.values():
            with register.blamed():
                self._check_inputs(register)
        for rule in self._all("rules", self.rules, OnWrite, Standing):
            for watched in rule.registers if isinstance(rule, OnWrite) else ():
                self.register(watched)

    @property
    def title(self) -> str:
        return self.name.upper()

    def like(self, name: str, description: str, **changes: Any) -> "Chip":
        """A relative. Its `registers` join ours, replacing any at the same offset; other parts replace."""
        registers = self.at | {register.offset: register for register in changes.pop("registers", ())}
        parts: dict[str, Any] = {"interface": self.interface, "outputs": self.outputs, "rules": self.rules}
        parts |= {"options": self.options.values()} | changes
        relative = Chip(name, description, registers=registers.values(), **parts)
        relative.family = self.family
        return relative

    def register(self, name: str) -> Register:
        if name not in self.registers:
            raise InputError(f"{self.title} has no register {name}; it has {choices(self.registers)}")
        return self.registers[name]

    def _all(self, part: str, items: Iterable[Any], *kinds: type) -> list[Any]:
        items = list(items)
        for item in items:
            if not isinstance(item, kinds):
                wanted = " or ".join(f"{kind.__name__}(...)" for kind in kinds)
                raise InputError(f"{self.title}: its {part} must be {wanted}, not a {type(item).__name__}")
        return items

    def _add_option(self, option: Option) -> None:
        """The command line gives names in lower case, and choices as text."""
        fault = None
        if option.name in self.options:
            fault = "the name is used twice"
        elif not option.name.isidentifier() or option.name != option.name.lower():
            fault = "its name must be one word in lower case"
        elif not all(isinstance(choice, str) for choice in option.choices):
            fault = "its choices must be strings"
        elif option.choices and option.default not in (None, *option.choices):
            fault = f"its default {option.default!r} is not one of {choices(option.choices)}"
        if fault:
            raise InputError(f"{self.title}: option {option.name}: {fault}")
        self.options[option.name] = option

    def _check_interface(self) -> None:
        interface = self.interface
        if isinstance(interface, Pins):
            return
        if not isinstance(interface, I2C):
            raise InputError(f"{self.title}: the interface must be I2C(...) or Pins(...)")
        addresses = interface.addresses
        if not isinstance(addresses, Sequence) or not addresses or not all(0 <= a <= 0x7F for a in addresses):
            raise InputError(f"{self.title}: addresses must be a list of 7-bit addresses, not {addresses!r}")
        for part, allowed in (
            ("pointer_bits", range(1, 9)),
            ("reads", ("pointer", "inline", "none")),
            ("mode", ("standard", "fast", "fast-plus", None)),
        ):
            if getattr(interface, part) not in allowed:
                raise InputError(f"{self.title}: {part} must be one of {choices(allowed)}")

    def _add(self, register: Register) -> None:
        with register.blamed():
            if register.name in self.registers:
                raise InputError("the name is used twice")
            if other := self.at.get(register.offset):
                raise InputError(f"offset 0x{register.offset:02X} is also {other.name}'s")
            if isinstance(self.interface, I2C) and register.offset >> self.interface.pointer_bits:
                raise InputError(f"a {self.interface.pointer_bits}-bit pointer cannot reach its offset")
        self.registers[register.name] = self.at[register.offset] = register

    def _check_inputs(self, register: Register) -> None:
        for derived in register.derived:
            for name in derived.inputs:
                owner, _, field = name.partition(".")
                elsewhere = owner in self.registers and field in self.registers[owner].bits
                if not (elsewhere or name in register.bits or name in self.options):
                    raise InputError(f"field {derived.name}: input {name} is neither a field nor an option")
