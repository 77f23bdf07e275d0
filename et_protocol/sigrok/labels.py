"""The texts of annotations, longest first. PulseView shows the longest that fits."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

from ..records import Access, Field, Finding, Output
from ..units import number_text
from ..wording import output_text

Labels = list[str]


def shrinking(*texts: str) -> Labels:
    """Those that are shorter than the one before."""
    labels = [texts[0]]
    for text in texts:
        if 0 < len(text) < len(labels[-1]):
            labels.append(text)
    return labels


def field_labels(fields: Iterable[Field]) -> list[tuple[int, int, Labels]]:
    """The highest bit, the lowest and the labels of each. Fields on the same bits share an annotation."""
    places: dict[tuple[int, int], list[Field]] = {}
    for field in fields:
        places.setdefault((field.high, field.low), []).append(field)
    return [(high, low, _shared_labels(shared)) for (high, low), shared in places.items()]


def _shared_labels(shared: list[Field]) -> Labels:
    told = [field for field in shared if not field.quiet] or shared
    last = told[-1]
    full = ", ".join([field.label for field in told])
    return shrinking(full, f"{last.name} {last.text}", last.text, f"{last.raw:X}")


def register_labels(access: Access, prefix: str) -> Labels:
    name, raw = access.register, f"{access.raw:02X}"
    values = ", ".join([field.text for field in access.fields if not field.quiet])
    if access.op == "read":
        name = "read " + name
    return shrinking(
        f"{prefix}{name} = 0x{raw}: {access.fields.summary}".removesuffix(": "),
        f"{prefix}{name}: {values}",
        f"{name}: {values}",
        f"{name} = 0x{raw}",
        name,
        values,
        raw,
    )


def pointer_labels(offset: int, name: str | None) -> Labels:
    if name is None:
        return [f"no register at 0x{offset:02X}", f"0x{offset:02X}?", "?"]
    return shrinking(f"register 0x{offset:02X}: {name}", name, f"{offset:02X}")


def finding_labels(finding: Finding, place: str = "") -> Labels:
    rule, message = finding.rule, finding.message
    mark = "i" if finding.severity == "info" else "!"
    return shrinking(f"{rule}: {message}{place}", f"{rule}: {message.partition(';')[0]}", rule, mark)


def pending_labels(condition: str, finding: Finding, place: str = "") -> Labels:
    """They do not start with the rule's id: that marks a finding which is certain."""
    full, *_ = finding_labels(finding, place)
    brief = f"{finding.rule}? {finding.message.partition(';')[0]}"
    return shrinking(f"{condition}, {full}", brief, finding.rule + "?", "?")


def change_labels(outputs: Sequence[Output], prefix: str) -> Labels:
    """The longest has the lit outputs one by one, then the dark ones by their reason."""
    if len(outputs) == 1:
        full = prefix + output_text(outputs[0])
        name, mode, brief = outputs[0].name, _MODES[outputs[0].mode], _brief(outputs[0])
        return shrinking(full, f"{prefix}{name} {brief}", f"{name} {brief}", f"{name} {mode}", name)
    lit = [output for output in outputs if output.mode != "off"]
    dark = [output for output in outputs if output.mode == "off"]
    reasons = _grouped(dark, [output_text(output).removeprefix(output.name + " ") for output in dark])
    outputs = lit + dark
    return shrinking(
        prefix + "; ".join(filter(None, [*map(output_text, lit), reasons])),
        prefix + _grouped(outputs, [_brief(output) for output in outputs]),
        _grouped(outputs, [_MODES[output.mode] for output in outputs]),
        f"{len(lit)} lit" if lit else "off",
    )


def held_labels(devices: Sequence[tuple[str, Sequence[Output]]]) -> Labels:
    """Whatever is lit on each device, given with its prefix; or, where nothing is, why."""
    lit = [(prefix, [one for one in outputs if one.mode != "off"]) for prefix, outputs in devices]
    parts = [change_labels(outputs, prefix) for prefix, outputs in lit if outputs]
    if not parts:
        reasons = dict.fromkeys(one.reason for _, outputs in devices for one in outputs if one.reason)
        assumed = any(one.assumed for _, outputs in devices for one in outputs)
        return shrinking(f"all off: {', '.join(reasons)}{' (assumed)' * assumed}", "all off", "off")
    if len(parts) == 1:
        return parts[0]
    count = sum(len(outputs) for _, outputs in lit)
    return shrinking(*("; ".join(labels[size] for labels in parts) for size in (0, 1)), f"{count} lit")


_MODES = {"off": "off", "on": "on", "blink": "blinking"}


def _brief(output: Output) -> str:
    if output.mode == "off":
        return f"off ({output.reason})" if output.reason else "off"
    words = [] if output.segments is None else [f"0x{output.segments:02X}"]
    if output.current_ma is not None:
        words.append(f"{number_text(output.current_ma)} mA")
    if output.mode == "blink" and output.on_ms and output.period_ms:
        words.append(f"{number_text(output.on_ms, 0)}/{number_text(output.period_ms, 0)} ms")
    elif output.mode == "blink" or not words:
        words.append(_MODES[output.mode])
    return " ".join(words)


def _grouped(outputs: Sequence[Output], texts: Sequence[str]) -> str:
    """As in "D1-3, D7 on; D4 off"."""
    groups: dict[str, list[str]] = {}
    for output, text in zip(outputs, texts):
        groups.setdefault(text, []).append(output.name)
    return "; ".join([f"{_ranges(names)} {text}" for text, names in groups.items()])


_NUMBERED = re.compile(r"(.*?)(\d*)")


def _ranges(names: list[str]) -> str:
    if len(names) == 1:
        return names[0]
    split = [match.groups() for match in map(_NUMBERED.fullmatch, names) if match]
    runs = groupby(enumerate(split), lambda item: (item[1][0], int(item[1][1] or 0) - item[0]))
    parts = []
    for _, run in runs:
        (first, _), *rest = run
        parts.append(names[first] + (f"-{rest[-1][1][1]}" if rest else ""))
    return ", ".join(parts)
