"""``dulac manifold``."""

from functools import partial
from pathlib import Path

import click

from dulac.cli.options import (
    at_option,
    checkpoint_option,
    example,
    file_argument,
    keep_option,
    list_option,
    order_option,
    plot_option,
    shared_options,
    unfold_option,
)
from dulac.cli.output import run


@click.command(epilog=example("dulac manifold examples/freire-1.ode --order 4 --unfold u"))
@file_argument
@order_option
@click.option(
    "--kind",
    metavar="[center|stable|unstable]",
    help="Choose the modes by the sign of their real part. The default is center.",
)
@list_option(
    "--modes", metavar="1,2", help="Choose the modes by their numbers, in place of --kind."
)
@click.option(
    "--style",
    type=click.Choice(["graph", "normal"]),
    help="A graph over the master modes (the default), or a flow in normal form.",
)
@click.option(
    "--method",
    type=click.Choice(["carleman", "lie"]),
    help="The invariance equation (carleman, the default), or Freire's Lie triangle.",
)
@at_option
@unfold_option
@click.option("--polar", is_flag=True, help="Write pairs as r*exp(I*theta): backbone curves.")
@keep_option
@checkpoint_option
@plot_option
@shared_options()
def command(file: Path, plot: Path | None, **options: object) -> None:
    """An invariant manifold of an equilibrium, and the flow on it."""
    from dulac.commands.manifold import manifold

    run(partial(manifold, plot=plot), file, **options)
