"""The shape that most rows of a table have, and how one row compares with it."""

from typing import NamedTuple

from symdisp.pointfiles.cells import is_missing, is_number
from symdisp.pointfiles.splitting import Row


class Shape(NamedTuple):
    width: int
    numeric: list[int]  # the columns that hold numbers

    def entries(self, row: Row) -> list[str]:
        """Return the cells that a row has in the columns of numbers."""
        return [row.cells[k] for k in self.numeric if k < len(row.cells)]

    def fits(self, row: Row) -> bool:
        return len(row.cells) >= self.width and not any(row.cells[self.width :])

    def holds_values(self, row: Row) -> bool:
        return any(is_number(cell) or is_missing(cell) for cell in self.entries(row))

    def holds_numbers(self, row: Row) -> bool:
        return any(map(is_number, self.entries(row)))

    def is_point(self, row: Row) -> bool:
        return self.fits(row) and all(map(is_number, self.entries(row)))

    def is_names(self, row: Row) -> bool:
        """Whether a row has words over most columns of numbers, and a number over none."""
        if not self.fits(row) or self.holds_numbers(row):
            return False
        cells = [row.cells[k] for k in self.numeric if k or self.numeric == [0]]
        return 2 * sum(bool(cell) and not is_missing(cell) for cell in cells) >= len(cells)
