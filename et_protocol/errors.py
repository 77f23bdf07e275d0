"""Bad input. Bad traffic is a finding, never an exception."""

from collections.abc import Iterable


class InputError(Exception):
    """A capture, an option, a script or a chip module is unusable. The text is one line."""


def choices(names: Iterable[object], most: int = 24) -> str:
    """Names for an error line, cut short where a file has hundreds."""
    texts = [printable(str(name), 60) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more if texts else "none"


def printable(text: str | bytes, most: int = 40) -> str:
    """A piece of the user's file, made safe for one line of a terminal."""
    if isinstance(text, bytes):
        text = text[: most * 4 + 4].decode("utf-8", "replace")
    shown = "".join(letter if letter.isprintable() else "?" for letter in text[:most])
    return shown + "..." if len(text) > most else shown
