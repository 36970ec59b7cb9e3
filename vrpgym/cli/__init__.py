"""The `vrpgym` command. Each subcommand imports what it needs only when it runs, so `--help` is quick."""

import os
import sys
import warnings
from collections import Counter
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ..support.errors import InputError, VrpgymError
from ..support.text import log
from ..support.version import __version__
from . import describe, evaluating, listing, solving, training

app = typer.Typer(
    help="Gymnasium environments, baselines and evaluation for vehicle routing.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class _Command(TyperCommand):
    """A command that refuses a second value for an option that takes one. Click would keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(args=list(args))
        for option, count in Counter(given).items():
            if count > 1 and not option.multiple:
                raise InputError(f"{option.opts[0]} is given {count} times, and takes one value")
        return super().parse_args(ctx, args)


app.command("demo", cls=_Command)(evaluating.demo)
app.command("evaluate", cls=_Command)(evaluating.evaluate)
app.command("add", cls=_Command)(evaluating.add)
app.command("compile", cls=_Command)(evaluating.compile_ahead)
app.command("report", cls=_Command)(evaluating.report)
app.command("render", cls=_Command)(evaluating.render)
app.command("explain", cls=_Command)(evaluating.explain)
app.command("solve", cls=_Command)(solving.solve)
app.command("check", cls=_Command)(solving.check)
app.command("describe", cls=_Command)(describe.describe)
app.command("train", cls=_Command)(training.train)
app.command("list", cls=_Command)(listing.show)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"vrpgym {__version__}")
        raise typer.Exit


@app.callback()
def _prepare(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    sys.path.append(os.getcwd())  # for a user's own module:attribute


def _show_warning(message: Any, *where: Any, **more: Any) -> None:
    first_line, _, rest = str(message).partition("\n")
    log(first_line, rest)


def main() -> None:
    warnings.showwarning = _show_warning
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="vrpgym")
    except (VrpgymError, OSError, MemoryError) as error:
        log(f"error: {str(error) or 'out of memory'}")
        sys.exit(2)
