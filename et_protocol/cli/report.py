"""et-protocol report"""

import os
from contextlib import suppress

import click

from ..analysis import Analysis
from ..errors import InputError, printable
from ..files import refuse_overwriting, replacing
from ..options import Options
from ..report.page import page_html
from ..rules import Severity
from ..verdict import check_rules
from .options import capture_options, fail_on_option, ignore_option
from .terminal import Terminal


@click.command("report")
@click.argument("capture")
@click.option("-o", "--output", required=True, metavar="FILE.html", help="The page; - for standard output.")
@fail_on_option
@ignore_option
@capture_options
def command(capture: str, output: str, fail_on: Severity, ignore: tuple[str, ...], options: Options) -> None:
    """One HTML page to look at and pass on: verdict, findings, LED currents, timing, registers and messages.

    It needs no network. Exits with 0 once the page is written, whatever the verdict.
    """
    check_rules(ignore)
    if output != "-":
        refuse_overwriting(output, "/dev/stdin" if capture == "-" else capture)
        _refuse_other_file(output)
    with (
        Terminal().showing_progress() as terminal,
        Analysis(capture, options, timed=True, watch=True) as analysis,
    ):
        terminal.follow(lambda: analysis.source.progress)
        if output == "-":
            terminal.write(page_html(analysis, options, fail_on, ignore))
            return
        with replacing(output) as stream:
            stream.write(page_html(analysis, options, fail_on, ignore))


def _refuse_other_file(output: str) -> None:
    """It may be another channel of the capture, a chip module, or the first match of `-o *.vcd`."""
    if output.lower().endswith((".html", ".htm")) or not os.path.isfile(output):
        return
    with suppress(OSError), open(output, "rb") as old:
        if not b"<!DOCTYPE html>".startswith(old.read(15)):
            raise InputError(f"{printable(output, 4096)} exists and is not an HTML page; choose another name")
