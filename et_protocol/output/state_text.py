"""`state` as text."""

from collections.abc import Iterator, Sequence

from ..records import Change, DeviceState, Output
from ..timebase import Timebase
from ..wording import device_text, doing_text, output_text
from .style import Style, columns


def state_text(device: DeviceState, style: Style) -> str:
    width = max((len(output.name) for output in device.outputs), default=0)
    lines = [device_text(device.chip, device.address) + "\n"]
    for output in device.outputs:
        text = f"  {output.name:<{width}}  {doing_text(output)}{' (assumed)' if output.assumed else ''}"
        lines.append(style.wrapped(text, width + 4))
    if assumes := dict.fromkeys(name for output in device.outputs for name in output.assumes):
        lines.append(style.wrapped(f"  Assumed, since neither seen nor given: {', '.join(assumes)}", 4))
    lines += [f"{line}\n" for line in _matrix(device.outputs)]
    rows = [
        (f"  0x{offset:02X}", name, "?" if raw is None else f"0x{raw:02X}", source)
        for offset, name, raw, source, _ in device.registers
    ]
    lines.append("\n")
    for line, register in zip(columns([(*row, "|") for row in rows], "<<<<<"), device.registers):
        meaning = "" if register.raw is None else register.fields.summary
        if register.source == "assumed":
            meaning = meaning.replace(" (assumed)", "")
        lines.append(style.wrapped((line[:-1] + meaning).rstrip(), len(line) - 1))
    return "".join(lines)


def _matrix(outputs: Sequence[Output]) -> Iterator[str]:
    grids = [output for output in outputs if output.segments is not None]
    if not grids:
        return
    yield ""
    yield "  GRID" + "".join(f"{number:>3}" for number in range(1, len(grids) + 1))
    for bit in range(8):
        dots = [".o#"[(grid.segments or 0) >> bit & 1 and 1 + (grid.mode == "on")] for grid in grids]
        yield f"  SEG{bit + 1}" + "".join(f"{dot:>3}" for dot in dots)
    yield "  # lit   o set, but dark   . clear"


def change_text(change: Change, timebase: Timebase, style: Style) -> str:
    """Neighbours that do the same share a line."""
    runs: list[list[Output]] = []
    for output in change.outputs:
        if runs and (doing_text(output), output.assumed) == (doing_text(runs[-1][0]), runs[-1][0].assumed):
            runs[-1].append(output)
        else:
            runs.append([output])
    lead = f"{timebase.time_text(change.start):>11}  {device_text(change.chip, change.address)}  "
    return "".join(
        style.wrapped(lead + output_text(run[0]._replace(name=", ".join(one.name for one in run))), 13)
        for run in runs
    )
