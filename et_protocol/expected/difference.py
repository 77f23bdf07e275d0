"""What differs between two summaries, in register terms."""

from collections.abc import Callable, Iterator, Sequence
from difflib import SequenceMatcher

from .summary import Entry, Summary

_WINDOW = 600
"""Lines that are aligned, from the first difference on. That takes time by the square of their number."""
_MOST_SHOWN = 40


def differences(old: Summary, new: Summary) -> list[str]:
    """Empty if the two are the same."""
    lines = _in_order("access", old.accesses, new.accesses) + _in_order("message", old.messages, new.messages)
    before, after = (
        {name: count for name, _, count in (e.fact.rpartition(" x") for e in s.findings)} for s in (old, new)
    )
    for name in sorted(before | after):
        if before.get(name) != after.get(name):
            lines.append(f"finding {_named(name, str)}: {before.get(name, 0)} -> {after.get(name, 0)} times")
    before, after = final_states(old), final_states(new)
    for name in before | after:
        if before.get(name) != after.get(name):
            was, now = (states.get(name, "absent").split(", ") for states in (before, after))
            change = _parts_change(was, now) if was[0] == now[0] else f"{', '.join(was)} -> {', '.join(now)}"
            lines.append(f"final state: {name} {change}")
    return lines


def final_states(summary: Summary) -> dict[str, str]:
    """By device and output."""
    split = (entry.fact.split(" ", 2) for entry in summary.state)
    return {f"{_named(device)} {output}": state for device, output, state in split}


def _named(text: str, case: Callable[[str], str] = str.upper) -> str:
    name, _, address = text.partition("@")
    return f"{case(name)} at 0x{address}" if address else case(name)


def _in_order(kind: str, old: Sequence[Entry], new: Sequence[Entry]) -> list[str]:
    before, after = [entry.fact for entry in old], [entry.fact for entry in new]
    if before == after:
        return []
    head = _in_common(before, after)
    tail = _in_common(before[head:][::-1], after[head:][::-1])
    old, new = old[head : len(old) - tail], new[head : len(new) - tail]
    lines = [
        f"{kind} {head + place + 1}{text}"
        for place, text in _aligned(kind == "access", old[:_WINDOW], new[:_WINDOW])
    ]
    if max(len(old), len(new)) > _WINDOW:
        return [*lines[:_MOST_SHOWN], f"and more, among {len(before):,} and {len(after):,} lines"]
    return (
        lines if len(lines) <= _MOST_SHOWN else [*lines[:_MOST_SHOWN], f"and {len(lines) - _MOST_SHOWN} more"]
    )


def _in_common(old: list[str], new: list[str]) -> int:
    differing = (place for place, (was, now) in enumerate(zip(old, new)) if was != now)
    return next(differing, min(len(old), len(new)))


def _aligned(accesses: bool, old: Sequence[Entry], new: Sequence[Entry]) -> Iterator[tuple[int, str]]:
    """Equal lines are matched first, then among the rest those that touch the same register.

    A line has its place in `new`, or in `old` if it was removed.
    """
    describe = _access_text if accesses else lambda entry: entry.fact
    whole = SequenceMatcher(None, [e.fact for e in old], [e.fact for e in new], autojunk=False)
    for tag, old_first, old_last, new_first, new_last in whole.get_opcodes():
        if tag == "equal":
            continue
        gone, come = old[old_first:old_last], new[new_first:new_last]
        old_keys, new_keys = (
            [e.fact[:-3] if accesses else e.fact.split()[1] for e in side] for side in (gone, come)
        )
        for tag, first, last, come_first, come_last in SequenceMatcher(
            None, old_keys, new_keys, autojunk=False
        ).get_opcodes():
            at = new_first + come_first
            if tag == "equal":
                for place, (was, now) in enumerate(zip(gone[first:last], come[come_first:come_last]), at):
                    yield place, f": {_access_change(was, now) if accesses else f'{was.fact} -> {now.fact}'}"
            else:
                yield from (
                    (n, f" removed: {describe(e)}") for n, e in enumerate(gone[first:last], old_first + first)
                )
                yield from (
                    (n, f" added: {describe(e)}") for n, e in enumerate(come[come_first:come_last], at)
                )


def _access_text(entry: Entry) -> str:
    device, op, register, raw = entry.fact.split()
    meaning = f" ({entry.remark.replace('; ', ', ')})" if entry.remark else ""
    return f"{_named(device)} {register} {'reads' if op == 'read' else '='} 0x{raw}{meaning}"


def _access_change(old: Entry, new: Entry) -> str:
    device, op, register, raw = new.fact.split()
    lead, codes = f"{_named(device)} {'read of ' * (op == 'read')}{register}", f"0x{old.fact[-2:]} -> 0x{raw}"
    was, now = old.remark.split("; "), new.remark.split("; ")
    if was == now or not old.remark:
        return f"{lead} {codes}"
    change = _parts_change(was, now)
    return f"{lead} {change.partition(' ')[2] if len(was) == len(now) == 1 else change} ({codes})"


def _parts_change(old: list[str], new: list[str]) -> str:
    """Each part is a name and a value. Only those that differ are told."""
    was, now = (dict(part.partition(" ")[::2] for part in side) for side in (old, new))
    changed = [name for name in was | now if was.get(name) != now.get(name)]
    return ", ".join(f"{name} {was.get(name, 'none')} -> {now.get(name, 'none')}" for name in changed)
