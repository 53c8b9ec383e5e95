"""What a figure holds."""

from typing import Literal, NamedTuple

from numpy.typing import ArrayLike


class Series(NamedTuple):
    """A formula's "curve", simulated "estimates" with standard errors, or a cloud of "points"."""

    kind: Literal["curve", "estimates", "points"]
    label: str
    x: ArrayLike
    y: ArrayLike
    stderr: ArrayLike | None = None


class Panel(NamedTuple):
    """One pair of axes. The axis labels may hold $math$; the title and the series' labels not."""

    title: str
    x_label: str
    y_label: str
    series: list[Series]
