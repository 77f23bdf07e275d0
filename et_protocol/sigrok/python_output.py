"""The records that a decoder offers to those stacked on it: [kind, object].

Each object is the command line's JSON, with times in samples. So it is the same over the bridge.
"""

from typing import Any

from ..output.objects import change_object, event_object
from ..records import Access, Change, Finding, Message
from ..timebase import Timebase
from .shell.contract import RECORD

Put = tuple[int, int, int, list[Any]]
"""The start, the end, the output and the data."""

_SAMPLES = Timebase(None)


def record(kind: str, event: Message | Access | Finding) -> Put:
    return event.start, event.end, RECORD, [kind, event_object(event, _SAMPLES)]


def change_record(start: int, change: Change) -> Put:
    """It spans the traffic that brings the change about."""
    return start, change.start, RECORD, ["CHANGE", change_object(change, _SAMPLES)]
