"""The entry point: finds the commands, and turns every way of ending into one exit code."""

import gc
import io
import os
import pkgutil
import sys
import traceback
import warnings
from collections.abc import Sequence
from contextlib import suppress
from enum import IntEnum
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from symdisp import __version__, cli
from symdisp.cli.parsing import Command, Group
from symdisp.support.arguments import typed_words


class ExitCode(IntEnum):
    SUCCESS = 0
    CHECK_FAILED = 1
    REFUSED = 2  # bad input, no convergence, or no room for the work or its output
    BUG = 70  # EX_SOFTWARE of sysexits.h
    INTERRUPTED = 130  # these two are what a shell reports for SIGINT and SIGPIPE
    PIPE_CLOSED = 141


app = typer.Typer(
    cls=Group,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "terminal_width": 100},
)
# A module of this package that defines `command` is the command of that name.
for _module in pkgutil.iter_modules(cli.__path__):
    if _command := getattr(import_module(f"{cli.__name__}.{_module.name}"), "command", None):
        app.command(_module.name, cls=Command)(_command)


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
        code = _invoke(arguments)
        if sys.stdout:
            sys.stdout.flush()  # a failure must come while it can still be reported
    except KeyboardInterrupt:
        return ExitCode.INTERRUPTED
    except BrokenPipeError:
        return ExitCode.PIPE_CLOSED
    except Exception as error:
        if (reason := _reason(error)) is not None:
            _say("error", reason)
            return ExitCode.REFUSED
        with suppress(OSError):
            traceback.print_exc()
        _say("internal error", "this is a bug in symdisp; please report it with the lines above")
        return ExitCode.BUG
    return code


def _invoke(arguments: Sequence[str] | None) -> int:
    with warnings.catch_warnings():
        token = typed_words.set(sys.argv[1:] if arguments is None else arguments)
        warnings.simplefilter("default", RuntimeWarning)
        warnings.showwarning = lambda message, *_: _say("warning", message)
        try:
            return app(arguments, prog_name="symdisp", standalone_mode=False) or ExitCode.SUCCESS
        except SystemExit as stop:  # Typer leaves so after completion, and with 1 at a closed pipe
            if isinstance(stop.__context__, BrokenPipeError):
                raise stop.__context__ from None
            return ExitCode.REFUSED if stop.code else ExitCode.SUCCESS
        finally:
            typed_words.reset(token)


def _reason(error: Exception) -> str | None:
    """Return what the user can mend, or None for a bug.

    Every argument reaches the library as text, so a TypeError is never the user's.
    """
    if hasattr(error, "format_message"):  # Typer 0.26 does not export the class of usage errors
        return error.format_message()
    if isinstance(error, MemoryError):
        return "there is not enough memory for this"
    return str(error) if isinstance(error, ValueError | ArithmeticError | OSError) else None


def _say(kind: str, message: object) -> None:
    if sys.stderr:
        with suppress(OSError):  # the exit code still tells
            print(f"symdisp: {kind}:", *str(message).split(), file=sys.stderr)


def main() -> NoReturn:
    """Run the command line of this process."""
    # SymPy and Numba keep millions of objects, which the default threshold has searched too often.
    gc.set_threshold(50_000)
    streams = [each for each in (sys.stdout, sys.stderr) if isinstance(each, io.TextIOWrapper)]
    for stream in streams:
        stream.reconfigure(errors="backslashreplace")  # a code page may lack a name's letters
    code = run()
    for stream in streams:
        try:
            stream.flush()
        except OSError:  # Python would try again as it exits, complain, and change the code to 120
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(code)
