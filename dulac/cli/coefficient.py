"""``dulac coefficient``."""

from pathlib import Path

import click

from dulac.cli.modulus import modulus_option
from dulac.cli.options import (
    at_option,
    checkpoint_option,
    example,
    file_argument,
    shared_options,
    worker_options,
)
from dulac.cli.output import run


@click.command(epilog=example("dulac coefficient examples/petek-romanovski.ode 'a01^2*b10^2'"))
@file_argument
@click.argument("monomials", nargs=-1, required=True, metavar="MONOMIAL...")
@at_option
@modulus_option
@worker_options()
@checkpoint_option
@shared_options()
def command(file: Path, monomials: tuple[str, ...], **options: object) -> None:
    """Single coefficients of a normal form with many parameters."""
    from dulac.commands.coefficient import coefficient

    run(coefficient, file, monomials, **options)
