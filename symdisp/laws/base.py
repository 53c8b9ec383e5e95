"""The base of every law. A law overrides the views that it has; the rest follow, or are None."""

from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from symdisp._numerics.arrays import Array
from symdisp.laws.exact.pieces import Piece as Piece  # where old pickles look for it
from symdisp.laws.exact.pieces import Pieces
from symdisp.laws.views import Draws, Facts, Floats, Splits, Standard

if TYPE_CHECKING:
    from symdisp.laws.floats.horizons import Horizon

VIEWS = (
    "facts",
    "draws",
    "floats",
    "pieces",
    "splits",
    "atoms",
    "standard",
    "normal_variances",
    "horizons",
)


class Law:
    """The distribution of one point in dimension `d`. Immutable and picklable.

    `pieces` alone gives a law `facts`, `floats`, `splits` and `draws`, and `floats` alone gives it
    the last two. The fallbacks import on first use, as they are slow to load.
    """

    d: Any  # an int; some laws also take the symbol d

    @cached_property
    def pieces(self) -> Pieces | None:
        return None

    @cached_property
    def atoms(self) -> Array | None:
        return None

    @cached_property
    def standard(self) -> Standard | None:
        return None

    @cached_property
    def normal_variances(self) -> Array | None:
        return None

    @cached_property
    def horizons(self) -> "Sequence[Horizon]":
        return ()

    @cached_property
    def facts(self) -> Facts:
        from symdisp.laws.exact.shape import facts_of

        return facts_of(self.pieces, self.d) if self.pieces else Facts()

    @cached_property
    def floats(self) -> Floats | None:
        from symdisp.laws.floats.stretches import PieceFloats

        return PieceFloats(self.pieces) if self.pieces else None

    @cached_property
    def splits(self) -> Splits | None:
        from symdisp.laws.exact.threshold import splits_of
        from symdisp.laws.floats.splits import float_splits

        return splits_of(self.pieces) if self.pieces else float_splits(self)

    @cached_property
    def draws(self) -> Draws | None:
        from symdisp.laws.floats.sampling import draws_from

        return draws_from(self.floats, self.facts, self.d) if self.floats else None

    @property
    def parameters(self) -> dict[str, Any]:
        """The arguments that give this law."""
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def __getstate__(self) -> dict[str, Any]:
        """Leave the views out of a pickle: they can be worked out again, and their types move."""
        return {name: value for name, value in vars(self).items() if name not in VIEWS}

    def _store(self, **checked: Any) -> None:
        """Replace the raw arguments of a frozen law with their checked values."""
        vars(self).update(checked)
