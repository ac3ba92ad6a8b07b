"""``--modulus``."""

import click

modulus_option = click.option(
    "--modulus", type=int, metavar="P", help="Compute modulo this prime, such as 32003."
)
