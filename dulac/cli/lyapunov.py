"""``dulac lyapunov``."""

from functools import partial
from pathlib import Path

import click

from dulac.cli.modulus import modulus_option
from dulac.cli.options import (
    at_option,
    checkpoint_option,
    count_option,
    example,
    file_argument,
    list_option,
    plot_option,
    shared_options,
)
from dulac.cli.output import run


@click.command(epilog=example("dulac lyapunov examples/lorenz-hopf.ode --count 1"))
@file_argument
@count_option("--count", metavar="K", help="Give the first K coefficients.")
@at_option
@list_option("--unfold", metavar="mu", help="The parameter in which to follow the limit cycle.")
@modulus_option
@checkpoint_option
@plot_option
@shared_options(singular=True)
def command(file: Path, plot: Path | None, **options: object) -> None:
    """Lyapunov coefficients of a Hopf point, and its limit cycle."""
    from dulac.commands.lyapunov import lyapunov

    run(partial(lyapunov, plot=plot), file, **options)
