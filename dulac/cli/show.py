"""``dulac show``."""

import sys
from pathlib import Path

import click

from dulac.cli.options import INPUT_FILE, example, output_options
from dulac.cli.output import run


@click.command(epilog=example("dulac show result.json --format latex -o result.tex"))
@click.argument("file", type=INPUT_FILE, metavar="RESULT.json")
@output_options(singular=True)
def command(file: Path, **options: object) -> None:
    """Show a saved result, in any format."""
    from dulac.results.loading import from_json, load

    if str(file) == "-":
        run(from_json, sys.stdin.buffer.read(), "standard input", **options)
    else:
        run(load, file, **options)
