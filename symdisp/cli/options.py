"""Options that several commands share. Numbers stay text until the library parses them."""

from pathlib import Path
from typing import Annotated

from typer import Option

GENERATED = Path("generated")
DEFAULT_ORDER = 4

Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]


def flag(parameter: str) -> str:
    """Return the option that sets a parameter."""
    return f"-{parameter}" if len(parameter) == 1 else f"--{parameter}"
