"""Finds the bus among a waveform's channels: by the user's word, by name, else by behaviour."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError, choices, printable, recovered
from .behaviour import Evidence, survey
from .model import Waveform

_MOST_SURVEYED = 128
_PATTERNS = {
    "scl": r"scl(?!k|r|a|e)|(?:i2c|iic|twi|smb)\w?.?(?:s?clk|clock|sck)",
    "sda": r"sda(?!ta?.?[io])|(?:i2c|iic|twi|smb)\w?.?dat",
}
_CONTROL = r"(?:scl|sda).*_(?:oe|oen|en|enb|enable|dir|t|tri|padoen)(?:_?[no])?$"
"""In a simulation, these steer a line's driver."""


class Bus(NamedTuple):
    scl: int
    sda: int
    by_label: bool = False
    """Only the labels speak for it, and they may be swapped."""


def label(waveform: Waveform, channel: int) -> str:
    """The name by which --scl and --sda would select it."""
    name, aliases = waveform.channels[channel]
    repeated = sum(other.name == name for other in waveform.channels) > 1
    return printable(aliases[0] if repeated and aliases else name, 80)


def _listed(waveform: Waveform) -> str:
    counts = Counter(channel.name for channel in waveform.channels)
    names = choices(
        aliases[0] if counts[name] > 1 and aliases else name for name, aliases in waveform.channels
    )
    wide = [name for name in waveform.vectors if not counts or re.search("scl|sda", name.lower())]
    wide = [*dict.fromkeys(wide)]
    return f"its channels: {names}" + (f"; wider than one bit: {choices(wide, 4)}" if wide else "")


def named(waveform: Waveform, name: str) -> list[int]:
    """The channels that a name selects. Among namesakes, those in the outermost scope."""
    for fold in (str, str.casefold, lambda text: text.casefold().replace(" ", "")):
        wanted = fold(recovered(name))
        found = [
            index
            for index, channel in enumerate(waveform.channels)
            if any(fold(one) == wanted for one in (channel.name, *channel.aliases))
        ]
        if found:
            outermost = min(_depth(waveform, index) for index in found)
            return [index for index in found if _depth(waveform, index) == outermost]
    return []


def _depth(waveform: Waveform, channel: int) -> int:
    return min((alias.count(".") for alias in waveform.channels[channel].aliases if "." in alias), default=0)


def select(waveform: Waveform, name: str, role: str) -> int:
    found = named(waveform, name)
    if not found and name.isdecimal():  # "1" for "Channel 1", "D1" or "CH1"
        pattern = re.compile(rf"\D*0*{name[:9].lstrip('0') or '0'}")
        found = [index for index, channel in enumerate(waveform.channels) if pattern.fullmatch(channel.name)]
    if len(found) > 1:
        several = choices(label(waveform, index) for index in found)
        raise waveform.source.error(f"several channels are called '{printable(name)}'; choose from {several}")
    if not found:
        raise waveform.source.error(f"no channel '{printable(name)}' for {role}; {_listed(waveform)}")
    return found[0]


def _labelled(waveform: Waveform, role: str) -> list[int]:
    pattern = re.compile(_PATTERNS[role])
    return [
        index
        for index, (name, aliases) in enumerate(waveform.channels)
        if any(
            pattern.search(one.lower()) and not re.search(_CONTROL, one.lower())
            for one in (name, *(alias.rpartition(".")[2] for alias in aliases))
        )
    ]


def _has_wide_line(waveform: Waveform) -> bool:
    """Whether the only signal that is plainly called SCL, or SDA, is a vector."""
    wide = {name.partition("[")[0].lower() for name in waveform.vectors}
    return any(role in wide and not named(waveform, role) for role in _PATTERNS)


def has_labelled_bus(waveform: Waveform) -> bool:
    return bool(waveform.stated_buses or (_labelled(waveform, "scl") and _labelled(waveform, "sda")))


def find_bus(waveform: Waveform, scl: str | None, sda: str | None, spike: int) -> Bus:
    """Notes what it chose, unless that is plain from the names."""
    given = [
        None if name is None else select(waveform, name, role) for name, role in ((scl, "SCL"), (sda, "SDA"))
    ]
    if given[0] is not None and given[1] is not None:
        if given[0] == given[1]:
            raise InputError("--scl and --sda name the same channel")
        return Bus(given[0], given[1])
    everything = range(len(waveform.channels))
    if len(everything) < 2:
        raise waveform.source.error(f"no I2C bus found, since that needs two lines; {_listed(waveform)}")
    clocks, datas = (
        [one] if one is not None else [index for index in _labelled(waveform, role) if index not in given]
        for one, role in zip(given, _PATTERNS)
    )
    if given == [None, None] and _has_wide_line(waveform):  # a lesser name, such as sda_in, needs traffic
        found = survey(waveform, _plainest(waveform, clocks), _plainest(waveform, datas), spike)[0]
        if found:
            return _only_bus(waveform, found)
        raise waveform.source.error(
            f"no I2C bus found: SCL and SDA must be one bit wide; give --scl and --sda; {_listed(waveform)}"
        )
    if len(clocks) == len(datas) == 1 and clocks != datas:
        return _told(waveform, Bus(clocks[0], datas[0], by_label=given == [None, None]), "by their names")
    if given == [None, None] and len(waveform.stated_buses) == 1:
        return _told(waveform, Bus(*waveform.stated_buses[0], by_label=True), "as the file says")
    if clocks and datas and (bus := _among_labelled(waveform, clocks, datas, given == [None, None], spike)):
        return bus
    if len(everything) > _MOST_SURVEYED:
        raise waveform.source.error(f"too many channels to try; give --scl and --sda; {_listed(waveform)}")
    clocks, datas = ([one] if one is not None else list(everything) for one in given)
    if found := survey(waveform, clocks, datas, spike)[0]:
        return _only_bus(waveform, found)
    raise waveform.source.error(
        f"no I2C bus found: no two channels behave like one; give --scl and --sda; {_listed(waveform)}"
    )


def _among_labelled(
    waveform: Waveform, clocks: Sequence[int], datas: Sequence[int], may_swap: bool, spike: int
) -> Bus | None:
    clocks, datas = _plainest(waveform, clocks), _plainest(waveform, datas)
    both = [*dict.fromkeys([*clocks, *datas])]
    found, lines = survey(waveform, both if may_swap else clocks, both if may_swap else datas, spike)
    if found:
        return _only_bus(waveform, found)
    # Broken traffic: take the plainest names among the lines that move.
    scl = min(clocks, key=lambda channel: len(lines[channel].edges) < 3)
    sda = min(datas, key=lambda channel: (channel == scl, len(lines[channel].edges) < 3))
    return None if scl == sda else _told(waveform, Bus(scl, sda), "by their names", always=True)


def _plainest(waveform: Waveform, channels: Sequence[int]) -> list[int]:
    return sorted(channels, key=lambda channel: _plainness(waveform, channel))[: _MOST_SURVEYED // 4]


def _plainness(waveform: Waveform, channel: int) -> tuple[bool, int, int]:
    name = waveform.channels[channel].name
    return name.lower() not in _PATTERNS, _depth(waveform, channel), len(name)


def _only_bus(waveform: Waveform, found: dict[tuple[int, int], Evidence]) -> Bus:
    def rank(pair: tuple[int, int]) -> tuple[object, ...]:
        return -found[pair].acks, -found[pair].messages, *(_plainness(waveform, channel) for channel in pair)

    buses: list[tuple[int, int]] = []
    for pair in sorted(found, key=rank):
        ours = found[pair]
        chance = any(set(pair) & set(bus) and not ours.acks and ours.messages < 3 for bus in buses)
        if not chance and not any(ours.same_bus(found[bus]) for bus in buses):
            buses.append(pair)
    if len(buses) > 1:
        options = [
            f"--scl '{label(waveform, scl)}' --sda '{label(waveform, sda)}'" for scl, sda in sorted(buses)
        ]
        raise waveform.source.error(f"{len(buses)} I2C buses found; choose one: {' or '.join(options[:8])}")
    bus = Bus(*buses[0])
    if bus.scl in _labelled(waveform, "sda") and bus.sda in _labelled(waveform, "scl"):
        return swap(waveform, Bus(bus.sda, bus.scl))
    return _told(waveform, bus, "by how they behave", always=True)


def _told(waveform: Waveform, bus: Bus, how: str, always: bool = False) -> Bus:
    scl, sda = label(waveform, bus.scl), label(waveform, bus.sda)
    if always or (scl.upper(), sda.upper()) != ("SCL", "SDA"):
        waveform.note(f"SCL is '{scl}' and SDA is '{sda}', {how}")
    return bus


def swap(waveform: Waveform, bus: Bus) -> Bus:
    waveform.notes[:] = [note for note in waveform.notes if not note.startswith("SCL is '")]
    scl, sda = label(waveform, bus.sda), label(waveform, bus.scl)
    waveform.note(f"the labels are swapped: '{scl}' carries the clock and '{sda}' the data; decoded that way")
    return Bus(bus.sda, bus.scl)
