"""``dulac check``."""

import sys
from pathlib import Path

import click

from dulac.cas_backend.errors import InputError
from dulac.cli.options import (
    INPUT_FILE,
    count_option,
    example,
    file_argument,
    list_option,
    shared_options,
    unfold_option,
)
from dulac.cli.output import run

_FALSE = 1


@click.command(
    epilog=example(
        "dulac check system.ode homework.claim --order 4",
        "echo 'x = C*exp(-t) + t - 1' | dulac check system.ode - --solution",
    )
)
@file_argument
@click.argument("claim", type=INPUT_FILE)
@count_option(
    "--order",
    help="Compare through total degree N. By default, the highest that is written.",
    least=0,
    required=False,
)
@list_option(
    "--at",
    metavar="x=1,y=0",
    help="The equilibrium; with --solution, the centre of the series, such as t=1 or t=inf.",
)
@unfold_option
@click.option("--solution", is_flag=True, help="The claim is a solution, exact or a series.")
@shared_options()
def command(file: Path, claim: Path, **options: object) -> None:
    """Check a hand derivation. The exit status is 1 if it is wrong."""
    if str(file) == str(claim) == "-":
        raise InputError("only one of FILE and CLAIM can be standard input")
    from dulac.commands.check import check

    if not run(check, file, claim, **options).holds:
        sys.exit(_FALSE)
