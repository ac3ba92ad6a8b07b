"""The options that commands share. Each arrives under the name of its Python keyword."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import click

from dulac.cas_backend.errors import InputError
from dulac.commands.shared.arguments import whole_number
from dulac.writers import FORMATS, NO_IDEAL, SUFFIXES

F = TypeVar("F", bound=Callable[..., object])

INPUT_FILE = click.Path(path_type=Path, allow_dash=True, readable=False)
"""Left to the reader to open, so that its messages are the same as in Python."""


def example(*lines: str) -> str:
    """Return an epilog for ``--help`` that Click does not wrap."""
    return "\b\nExample:\n" + "\n".join(f"  {line}" for line in lines)


def list_option(*names: str, metavar: str, help: str) -> Callable[[F], F]:
    """An option with a list that is separated by commas. Repeats join into one string."""

    def join(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> str | None:
        return ",".join(texts) if texts else None

    return click.option(*names, multiple=True, callback=join, metavar=metavar, help=help)


def count_option(
    name: str, *, help: str, least: int = 1, required: bool = True, metavar: str = "N"
) -> Callable[[F], F]:
    """An option with a whole number, such as an order."""

    def read(context: click.Context, option: click.Parameter, text: str | None) -> int | None:
        if text is None:
            return None
        return whole_number(name, int(text) if text.isdecimal() and len(text) < 30 else text, least)

    return click.option(name, required=required, callback=read, metavar=metavar, help=help)


def whole_numbers(option: str, text: str) -> list[int]:
    """Read a list such as ``1,-2``."""
    try:
        return [int(entry) for entry in text.replace("−", "-").split(",")]
    except ValueError:
        raise InputError(
            f"{option} takes whole numbers with commas between, such as 1,2, not {text:.30}"
        ) from None


def destination_option(*names: str, help: str, draws: bool = False) -> Callable[[F], F]:
    """An option with a file to write, which is refused before the work if it cannot be."""

    def check(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
        if path is None or context.resilient_parsing or (str(path) == "-" and not draws):
            return None
        from dulac.plotting import require_plot
        from dulac.results.files import check_destination

        (require_plot if draws else check_destination)(path)
        return path

    kind = click.Path(path_type=Path, readable=False)
    return click.option(*names, type=kind, callback=check, metavar="OUT", help=help)


file_argument = click.argument("file", type=INPUT_FILE)
order_option = count_option("--order", help="Work through total degree N.")
at_option = list_option(
    "--at", metavar="x=1,y=0", help="The point to expand about. The default is the origin."
)
unfold_option = list_option(
    "--unfold", metavar="mu,nu", help="Parameters to count in the degree, as unknowns."
)
init_option = list_option("--init", metavar="q=1,p=0", help="The values at time 0.")
keep_option = click.option(
    "--keep",
    multiple=True,
    callback=lambda context, option, texts: [whole_numbers("--keep", t) for t in texts] or None,
    metavar="1,1",
    help="Keep the terms of this near-resonance. May be repeated.",
)
checkpoint_option = click.option(
    "--checkpoint", metavar="DIR", help="Save finished work in this folder, and resume from it."
)
plot_option = destination_option("--plot", help="Draw a picture: PNG, SVG or PDF.", draws=True)


def worker_options() -> Callable[[F], F]:
    """``--jobs`` and ``--scheduler``."""
    return _stacked(
        count_option("--jobs", help="Work in K local processes.", required=False, metavar="K"),
        click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster."),
    )


def output_options(*, singular: bool = False) -> Callable[[F], F]:
    """``--format``, ``--verify`` and ``-o``. With `singular`, that format is offered too."""

    def check(context: click.Context, option: click.Parameter, format: str | None) -> str:
        if format is None:  # Click reads the options that were given first, so -o is known
            output = context.params.get("output")
            format = SUFFIXES.get(output.suffix.lower(), "text") if output else "text"
        if format == "singular" and not singular:
            raise InputError(NO_IDEAL)
        return format

    offered = [format for format in FORMATS if singular or format != "singular"]
    return _stacked(
        click.option(
            "--format",
            type=click.Choice(FORMATS, case_sensitive=False),
            callback=check,
            metavar="FORMAT",
            help=f"One of {', '.join(offered)}. The default is text, or what -o's suffix says.",
        ),
        click.option(
            "--verify", is_flag=True, help="Substitute the result into the equations first."
        ),
        destination_option("-o", "--output", help="Write to this file, whole or not at all."),
    )


def shared_options(*, singular: bool = False) -> Callable[[F], F]:
    """The options of every command that reads equations."""
    return _stacked(
        list_option("--set", "values", metavar="a=1/2,b=3", help="Values of parameters."),
        list_option("--literal", metavar="a,b", help="Keep these names of par lines literal."),
        list_option("--assume", metavar="'a>0,b<0'", help="Signs of parameters."),
        click.option("--time", metavar="NAME", help="The independent variable."),
        click.option(
            "--from",
            "notation",
            metavar="NOTATION",
            help="paper, xppaut, latex, mathematica, maple, maxima, matlab, sympy, scipy or julia. "
            "By default the text tells.",
        ),
        output_options(singular=singular),
    )


def _stacked(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate
