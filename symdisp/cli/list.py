"""``symdisp list``: the names that ``symdisp show`` takes."""

from inspect import Parameter, signature

from symdisp.cli.options import flag


def command() -> None:
    """List what `show` can print, with the options that each needs."""
    from symdisp._catalogue.entries import FORMULAS, NUMBERS

    for heading, entries in (("Formulas", FORMULAS), ("Numbers", NUMBERS)):
        print(f"{heading}:")
        for name, (function, summary) in entries.items():
            parameters = signature(function).parameters.values()
            needed = [flag(each.name) for each in parameters if each.default is Parameter.empty]
            print(f"  {name:<24}{' '.join(needed):<23}{summary}")
