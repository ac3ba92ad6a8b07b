"""``dulac normal-form``."""

from pathlib import Path

import click

from dulac.cli.modulus import modulus_option
from dulac.cli.options import (
    at_option,
    checkpoint_option,
    example,
    file_argument,
    keep_option,
    order_option,
    shared_options,
    unfold_option,
    worker_options,
)
from dulac.cli.output import run


@click.command(epilog=example("dulac normal-form examples/pendulum.ode --order 5 --polar"))
@file_argument
@order_option
@at_option
@unfold_option
@click.option(
    "--method",
    type=click.Choice(["carleman", "lie", "parameters"]),
    help="One transformation (carleman, the default), one flow for each degree (lie), "
    "or one for each degree in the parameters (parameters, which can use workers).",
)
@click.option("--inverse", is_flag=True, help="Also give the inverse transformation.")
@click.option("--polar", is_flag=True, help="Also write conjugate pairs as r*exp(I*theta).")
@keep_option
@modulus_option
@worker_options()
@checkpoint_option
@shared_options(singular=True)
def command(file: Path, **options: object) -> None:
    """Poincaré-Dulac normal form at an equilibrium."""
    from dulac.commands.normal_form import normal_form

    run(normal_form, file, **options)
