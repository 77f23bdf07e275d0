"""et-protocol report"""

import click

from ..analysis import Analysis
from ..files import refuse_overwriting, replacing
from ..options import Options
from ..report.page import page_html
from .options import capture_options
from .terminal import Terminal


@click.command("report")
@click.argument("capture")
@click.option("-o", "--output", required=True, metavar="FILE.html", help="The page; - for standard output.")
@capture_options
def command(capture: str, output: str, options: Options) -> None:
    """One HTML page to look at and pass on: verdict, findings, LED currents, timing, registers and messages.

    It needs no network. Exits with 0 once the page is written, whatever the verdict.
    """
    refuse_overwriting(output, capture)
    with (
        Terminal().showing_progress() as terminal,
        Analysis(capture, options, timed=True, watch=True) as analysis,
    ):
        terminal.follow(lambda: analysis.source.progress)
        if output == "-":
            terminal.write(page_html(analysis, options))
            return
        with replacing(output) as stream:
            stream.write(page_html(analysis, options))
