"""Text in whatever encoding and line ending it was saved."""

import codecs
from collections.abc import Iterator

from . import limits
from .source import Source

CUT = "the file is cut off; decoded up to there"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # before UTF-16, whose mark is the start of this one
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_ZERO_BYTES = {
    "x000x000": "utf-32-le",
    "000x000x": "utf-32-be",
    "x0x0x0x0": "utf-16-le",
    "0x0x0x0x": "utf-16-be",
}


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    return _ZERO_BYTES.get("".join("x" if byte else "0" for byte in head[:8]))


def _without_marks(block: bytes) -> bytes:
    while block.startswith(codecs.BOM_UTF8):  # a tool that took the mark for text writes a second one
        block = block[3:]
    return block


def text_head(source: Source) -> bytes:
    """The start of `text_blocks`."""
    encoding = _wide_encoding(source.head)
    return _without_marks(source.head.decode(encoding, "replace").encode() if encoding else source.head)


def text_blocks(source: Source) -> Iterator[bytes]:
    """The file as UTF-8, or in its 8-bit code page, without a byte-order mark. No block is empty."""
    blocks = source.blocks()
    if encoding := _wide_encoding(source.head):
        decoder = codecs.getincrementaldecoder(encoding)("replace")
        blocks = (decoder.decode(block).encode() for block in blocks)
    first = b""
    for block in blocks:
        first += block
        if len(first) >= 2 * len(codecs.BOM_UTF8):
            break
    if first := _without_marks(first):
        yield first
    yield from filter(None, blocks)


def decode_text(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        try:
            return data.decode("cp1252")
        except UnicodeDecodeError:
            return data.decode("latin-1")


def line_blocks(source: Source) -> Iterator[tuple[int, bytes]]:
    """Blocks of whole lines that end in LF, each with the number of its first line.

    A last line without an ending comes as a block of its own.
    """
    number, rest, after_return = 1, b"", False
    for block in text_blocks(source):
        if after_return:
            block = block.removeprefix(b"\n")
        after_return = block.endswith(b"\r")
        if b"\r" in block:
            block = _line_feeds(block)
        first, end = block.find(b"\n"), block.rfind(b"\n") + 1
        if len(rest) + (first if end else len(block)) > limits.LINE_BYTES:
            raise source.error(f"the line is over {limits.LINE_BYTES:,} bytes long", number)
        if end:
            whole, rest = b"".join((rest, memoryview(block)[:end])), block[end:]
            yield number, whole
            number += whole.count(b"\n")
        else:
            rest += block
    if rest:
        yield number, rest


def _line_feeds(block: bytes) -> bytes:
    if b"\n" not in block:
        return block.replace(b"\r", b"\n")
    return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def lines(source: Source) -> Iterator[str]:
    """Each line without its ending."""
    for _, block in line_blocks(source):
        yield from map(decode_text, block.splitlines())
