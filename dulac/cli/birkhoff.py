"""``dulac birkhoff``."""

from pathlib import Path

import click

from dulac.cli.options import (
    at_option,
    checkpoint_option,
    example,
    file_argument,
    keep_option,
    order_option,
    shared_options,
)
from dulac.cli.output import run


@click.command(epilog=example("dulac birkhoff henon-heiles.ode --order 6"))
@file_argument
@order_option
@at_option
@click.option("--inverse", is_flag=True, help="Also give the inverse transformation.")
@keep_option
@checkpoint_option
@shared_options()
def command(file: Path, **options: object) -> None:
    """Birkhoff normal form of a Hamiltonian at an elliptic equilibrium.

    FILE has a line 'H = ...' and a line such as 'pairs q1 p1, q2 p2'.
    """
    from dulac.commands.birkhoff import birkhoff

    run(birkhoff, file, **options)
