"""`timing` as text, and what `check` says of it."""

from ..bus.limits import DATA_VALID_NS, Resolution
from ..bus.timing import Measurement, Timing, interval_text
from ..timebase import Timebase
from ..units import duration_text, rate_text
from .style import Style, columns

_ORIGINS = {
    "option": "from --samplerate",
    "file": "as the file states",
    "estimated": "estimated from the edges",
}


def resolution_text(resolution: Resolution) -> str:
    if resolution.origin == "exact":
        return "exact, since the times are simulated"
    rate = rate_text(1 / resolution.seconds)
    return f"{duration_text(resolution.seconds)} ({rate}), {_ORIGINS[resolution.origin]}"


def margin_text(one: Measurement) -> str:
    assert one.shortest is not None and one.limit is not None
    if one.parameter == "f-scl":
        margin = 1 / one.limit - 1 / one.shortest
        return f"{'-' if margin < 0 else '+'}{rate_text(abs(margin))}"
    return f"{'-' if one.shortest < one.limit else '+'}{duration_text(abs(one.shortest - one.limit))}"


def coarseness_text(timing: Timing) -> str | None:
    """Which parameters are unresolved, and what sample rate would decide them."""
    unresolved = [one for one in timing.measurements if one.verdict == "unresolved"]
    if not unresolved:
        return None
    rate = max(timing.rate_needed(one) or 0 for one in unresolved)
    names = ", ".join(one.parameter for one in unresolved)
    text = f"Too close to the limit for this resolution: {names}. Sample at {rate_text(rate)} or more"
    if any(one.shortest == one.limit for one in unresolved):
        text += "; a value right on its limit stays unresolved at any rate"
    return text + "."


def timing_text(timing: Timing, timebase: Timebase, style: Style) -> str:
    if not timing.resolution or not timing.mode:
        return style.wrapped(f"Timing is not measured: {timing.mode_origin}.")
    head = style.wrapped(f"Limits: {timing.mode} mode, from {timing.mode_origin}")
    head += style.wrapped(f"Resolution: {resolution_text(timing.resolution)}")
    rows = [("", "worst", "limit", "margin", "count", "worst at", "verdict")]
    rows += [_row(one, timebase) for one in timing.measurements]
    lines = columns(rows, "<>>>>><")
    table = [lines[0]] + [
        line.replace(f"  {one.verdict}", f"  {style.marked(one.verdict, one.verdict)}")
        for line, one in zip(lines[1:], timing.measurements)
    ]
    notes = [coarseness_text(timing)]
    if (longest := timing.measurements[-1].longest) is not None:
        notes.append(
            f"The longest data hold is {duration_text(longest)}. "
            f"Its limit of {DATA_VALID_NS[timing.mode]} ns binds "
            "only a device that does not lengthen SCL low, and is not judged."
        )
    return (
        head
        + "\n"
        + "\n".join(table)
        + "\n"
        + "".join("\n" + style.wrapped(note, 0) for note in notes if note)
    )


def _row(one: Measurement, timebase: Timebase) -> tuple[str, str, str, str, str, str, str]:
    assert one.limit is not None
    limit = interval_text(one.parameter, one.limit)
    if one.shortest is None or not one.worst:
        return one.parameter, "-", limit, "-", "0", "-", "not measured"
    verdict = one.verdict + (f" x{one.violations:,}" if one.violations else "")
    worst, when = interval_text(one.parameter, one.shortest), timebase.time_text(one.worst[0])
    return one.parameter, worst, limit, margin_text(one), f"{one.measured:,}", when, verdict
