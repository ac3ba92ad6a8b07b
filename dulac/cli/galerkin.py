"""``dulac galerkin``."""

from pathlib import Path

import click

from dulac.cli.options import (
    count_option,
    example,
    file_argument,
    init_option,
    list_option,
    plot_option,
    shared_options,
)
from dulac.cli.output import run


@click.command(
    epilog=example("dulac galerkin duffing.ode --order 11 --init q=1,p=0 --times 0:6.3:101")
)
@file_argument
@count_option("--order", help="Use Legendre polynomials through total degree N.")
@init_option
@click.option(
    "--times", required=True, metavar="START:STOP:COUNT", help="Equally spaced, ends included."
)
@click.option("--scale", metavar="S", help="Use the box |y| <= S, not one fitted to the solution.")
@list_option("--small", metavar="a,b", help="Give the share of these parameters separately.")
@count_option(
    "--expansion",
    least=0,
    required=False,
    metavar="K",
    help="Expand through total degree K in the small parameters.",
)
@click.option(
    "--tolerance",
    metavar="E",
    help="Refuse an error above this share of any unknown's size: 0.01 by default, inf for any.",
)
@click.option("--closed-form", is_flag=True, help="Also give the solution as a formula.")
@click.option("--spectrum", is_flag=True, help="List the operator's eigenvalues, however many.")
@plot_option
@shared_options()
def command(file: Path, **options: object) -> None:
    """Approximate solution of a nonlinear system, with its error."""
    from dulac.commands.galerkin import galerkin

    run(galerkin, file, **options)
