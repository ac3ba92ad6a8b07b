"""Click's commands, built from the table of options. They import nothing heavy until they run."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import click

import dulac
from dulac.arguments import whole_number
from dulac.cas_backend.errors import InputError
from dulac.cli.output import INPUT_FILE, run
from dulac.options import COMMANDS, FORMATS, NO_IDEAL, READING, SUFFIXES, WRITING, Option

_FALSE = 1
"""The exit status of a claim that does not hold."""


def build(name: str) -> click.Command:
    """Return a subcommand."""
    summary, examples, options, second, has_ideal = COMMANDS[name]
    is_show = name == "show"
    arguments = [click.Argument(["file"], type=INPUT_FILE, metavar="RESULT.json" * is_show or None)]
    arguments[0].required = all(option.keyword != "point" for option in options)  # it holds them
    if second.endswith("..."):
        arguments.append(click.Argument(["second"], nargs=-1, required=True, metavar=second))
    elif second:
        arguments.append(click.Argument(["second"], type=INPUT_FILE, metavar=second))
    own = map(_option, options if is_show else (*options, *READING))
    return click.Command(
        name,
        callback=_show if is_show else partial(_compute, name),
        params=[*arguments, *own, _format_option(has_ideal), *map(_option, WRITING)],
        help=summary,
        short_help=summary.partition("\n")[0],  # Click would cut it short
        epilog="\b\nExample:\n" + "\n".join(f"  {line}" for line in examples),
    )


def _compute(name: str, /, file: Path, second: object = None, **options: Any) -> None:
    if str(file) == str(second) == "-":
        raise InputError("only one of the two files can be standard input")
    function = getattr(dulac, name.replace("-", "_"))
    result = run(function, file, *([] if second is None else [second]), **options)
    if name == "check" and not result.holds:
        sys.exit(_FALSE)


def _show(file: Path, **options: Any) -> None:
    from dulac.results.loading import from_json, load

    def read(digits: str | None = None) -> Any:
        is_piped = str(file) == "-"
        result = from_json(sys.stdin.buffer.read(), "standard input") if is_piped else load(file)
        return result.rounded(digits)

    run(read, **options)


def _option(option: Option) -> click.Option:
    names = [*["-o"] * (option.keyword == "output"), option.flag, option.keyword]
    if not option.metavar:
        return click.Option(names, is_flag=True, help=option.help)
    kind: Any = int if option.kind == "integer" else None
    if option.kind in ("file", "picture"):
        kind = click.Path(path_type=Path, readable=False)
    elif option.metavar[0] == "[" and option.keyword != "kind":  # it also takes "centre"
        kind = click.Choice(option.metavar[1:-1].split("|"))
    return click.Option(
        names,
        type=kind,
        multiple=option.kind in ("list", "repeated"),
        required=option.required,
        callback=partial(_read, option),
        metavar=option.metavar,
        help=option.help,
    )


def _read(option: Option, context: click.Context, parameter: click.Parameter, given: Any) -> object:
    """Return what the function is given, and refuse what can be refused before the work."""
    is_dash = option.kind == "file" and str(given) == "-"
    if given in (None, ()) or is_dash or context.resilient_parsing:
        return None
    if option.kind == "count":
        number = int(given) if given.isdecimal() and len(given) < 30 else given
        return whole_number(option.flag, number, option.least)
    if option.kind in ("file", "picture"):
        from dulac.plotting import require_plot
        from dulac.results.files import check_destination

        (require_plot if option.kind == "picture" else check_destination)(given)
    return ",".join(given) if option.kind == "list" else given


def _format_option(has_ideal: bool) -> click.Option:
    def read(context: click.Context, option: click.Parameter, format: str | None) -> str:
        if format is None:  # Click reads the options that were given first, so -o is known
            output = context.params.get("output")
            format = SUFFIXES.get(output.suffix.lower(), "text") if output else "text"
        if format == "singular" and not has_ideal:
            raise InputError(NO_IDEAL)
        return format

    offered = [format for format in FORMATS if has_ideal or format != "singular"]
    return click.Option(
        ["--format"],
        type=click.Choice(FORMATS, case_sensitive=False),
        callback=read,
        metavar="FORMAT",
        help=f"One of {', '.join(offered)}. The default is text, or what -o's suffix says.",
    )
