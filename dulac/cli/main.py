"""The ``dulac`` command: its group of subcommands, and how every run ends."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import click

from dulac import __version__
from dulac.cas_backend.errors import InputError, VerificationError
from dulac.cli.commands import build
from dulac.cli.terminal import prepare_streams, show_notices, writing_output
from dulac.letters import printable
from dulac.options import COMMANDS, with_flags

REFUSED, FAULT, INTERRUPTED, PIPE_CLOSED = 2, 3, 130, 141
_NEW_OBJECTS = 100_000
"""Between two searches for cyclic garbage, of which a run makes little. That saves some 3%."""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return build(cmd_name) if cmd_name in COMMANDS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command and (help_option := command.get_help_option(ctx)):
            help_option.callback = _show_help
        return name, command, rest

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _own_statuses(), writing_output():  # --help and --version print here
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> None:
        with _own_statuses():
            super().invoke(ctx)


def _show_help(context: click.Context, option: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        with writing_output():
            click.echo(context.get_help())
        context.exit()


@contextmanager
def _own_statuses() -> Iterator[None]:
    """Click would end both of these with status 1, which here means that a claim is false."""
    try:
        yield
    except KeyboardInterrupt:
        _end(INTERRUPTED)
    except BrokenPipeError:
        _end(PIPE_CLOSED)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExample:\n  echo \"x'' + sin(x) = 0\" | dulac normal-form - --order 5 --polar",
)
@click.version_option(__version__, prog_name="dulac", message="%(prog)s %(version)s")
def dulac() -> None:
    """Exact, literal analysis of differential equations."""


def main() -> None:
    """Run the command line."""
    gc.set_threshold(_NEW_OBJECTS)
    prepare_streams()
    show_notices()
    try:
        dulac.main(prog_name="dulac", standalone_mode=False)
    except click.ClickException as error:
        error.show(sys.stderr)
        _end(REFUSED)
    except (click.Abort, KeyboardInterrupt):
        _end(INTERRUPTED)
    except InputError as error:
        _end(REFUSED, f"error: {error}")
    except MemoryError:
        _end(REFUSED, "error: out of memory; ask for a lower order, or give values with --set")
    except VerificationError as error:
        _end(FAULT, f"error: verification failed: {error}")
    except Exception as error:
        if os.environ.get("DULAC_TRACEBACK"):
            raise
        _end(
            FAULT,
            f"internal error: {type(error).__name__}: {error}\nThis is a fault of dulac's. Please "
            "report it with your input; DULAC_TRACEBACK=1 shows where it arose.",
        )


def _end(status: int, message: str = "") -> NoReturn:
    if message:
        print(printable(with_flags(message)), file=sys.stderr)
    sys.exit(status)
