"""JUnit XML: one test case for each capture."""

import os
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ..files import replacing


class Outcome(NamedTuple):
    name: str
    status: Literal[0, 1, 2]
    """As the exit status: passed, failed, or unusable."""
    summary: str = ""
    details: str = ""


def write_junit(path: str | os.PathLike[str], suite: str, outcomes: Sequence[Outcome]) -> None:
    from xml.etree import ElementTree

    statuses = [outcome.status for outcome in outcomes]
    counts = {
        "tests": str(len(statuses)),
        "failures": str(statuses.count(1)),
        "errors": str(statuses.count(2)),
    }
    root = ElementTree.Element("testsuites", counts)
    parent = ElementTree.SubElement(root, "testsuite", counts, name=f"et-protocol {suite}")
    for name, status, summary, details in outcomes:
        case = ElementTree.SubElement(parent, "testcase", classname=f"et-protocol.{suite}", name=_legal(name))
        message = {"message": _legal(summary)} if status else {}
        ElementTree.SubElement(case, ("system-out", "failure", "error")[status], message).text = _legal(
            details
        )
    ElementTree.indent(root)
    with replacing(path) as stream:
        stream.write(f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n')


def _legal(text: str) -> str:
    return re.sub(r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", "?", text)
