"""``dulac formal``."""

from pathlib import Path

import click

from dulac.cli.options import (
    count_option,
    destination_option,
    example,
    file_argument,
    list_option,
    shared_options,
)
from dulac.cli.output import run


@click.command(
    epilog=example(
        "dulac formal bessel.ode --at x=inf --terms 10",
        "dulac formal airy.ode --small eps --order 3 --terms 6 --graph steps.svg",
    )
)
@file_argument
@list_option("--small", metavar="eps", help="The small parameter: give outer and inner solutions.")
@count_option("--order", required=False, help="Powers of the small parameter. The default is 3.")
@count_option(
    "--terms", required=False, metavar="M", help="Powers of the variable. The default is 6."
)
@list_option("--at", metavar="x=0|inf", help="The point to expand about. The default is 0.")
@destination_option("--graph", help="Draw the transformation graph: SVG, PNG, PDF, DOT or GraphML.")
@shared_options()
def command(file: Path, **options: object) -> None:
    """Formal solutions of a linear system at a singular or turning point."""
    from dulac.commands.formal import formal

    run(formal, file, **options)
