"""The entry point: registers the commands and turns bad input into one line and exit code 2."""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from symdisp import __version__

_COMMANDS = ("build", "list", "show", "fixtures", "verify", "errata", "plot", "simulate", "select")

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "terminal_width": 100},
)
for _name in _COMMANDS:
    app.command(_name)(import_module(f"symdisp.cli.{_name}").command)


@app.callback(invoke_without_command=True)
def _top_level(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Statistics of the most dispersed M of N random points."""
    if version or context.invoked_subcommand is None:
        print(f"symdisp {__version__}" if version else context.get_help())
        raise typer.Exit


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", RuntimeWarning)
            warnings.showwarning = lambda message, *_: _say("warning", message)
            return app(arguments, prog_name="symdisp", standalone_mode=False) or 0
    except (ValueError, TypeError, ArithmeticError, OSError) as error:
        _say("error", error)
    except Exception as error:
        # Typer does not export the base class of its usage errors.
        if not hasattr(error, "format_message"):
            raise
        _say("error", error.format_message())
    return 2


def _say(kind: str, message: object) -> None:
    print(f"symdisp: {kind}:", *str(message).split(), file=sys.stderr)


def main() -> NoReturn:
    """Run the command line of this process."""
    sys.exit(run())
