"""``dulac solve``."""

from pathlib import Path

import click

from dulac.cli.options import example, file_argument, init_option, shared_options
from dulac.cli.output import run


@click.command(epilog=example("echo \"x'' + x = cos(t)\" | dulac solve - --init x=1,x_t=0"))
@file_argument
@init_option
@click.option(
    "--method",
    type=click.Choice(["laplace", "triangular"]),
    help="The default, laplace, takes any system; triangular is Arnas's recursion.",
)
@shared_options()
def command(file: Path, **options: object) -> None:
    """Exact solution of a linear system with constant coefficients."""
    from dulac.commands.solve import solve

    run(solve, file, **options)
