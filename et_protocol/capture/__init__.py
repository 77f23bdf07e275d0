"""Capture files. A reader is imported only when its format is met, to keep start-up short."""

import re

from .model import Log, Waveform
from .source import Source
from .text import text_head

__all__ = ["Log", "Source", "Waveform", "open_capture"]

_VCD = re.compile(
    rb"(?:^|[\r\n])[ \t]*\$(?:date|version|comment|timescale|scope|var|enddefinitions|attrbegin)\s",
    re.IGNORECASE,
)


def open_capture(source: Source) -> Waveform | Log:
    """The reader for a file, told by its content."""
    if source.head.startswith(b"PK"):
        from .archive import is_zip, member_names

        if is_zip(source.head) and "metadata" in member_names(source):
            from .sr import SigrokSession

            return SigrokSession(source)
    if _VCD.search(text_head(source)):
        from .vcd import Vcd

        return Vcd(source)
    raise source.error("not a known capture format" if source.head else "the file is empty")
