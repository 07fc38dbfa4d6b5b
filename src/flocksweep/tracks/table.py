"""The cells of a table that matter, with what is needed to say where a bad one is."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from flocksweep.errors import InputError
from flocksweep.tracks.columns import Columns


@dataclass(frozen=True)
class Table:
    """`cells` is indexed by line of a text file, or by row of a Parquet file, counting from one.

    `decimals` gives each column's decimal mark.
    """

    path: Path
    cells: pd.DataFrame
    columns: Columns
    decimals: dict[str, str]
    row_word: str = "line"

    def error(self, row: int, column: str, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.row_word} {row}, column '{column}': {cause}")

    def refuse_any(self, bad: "pd.Series[bool]", column: str, cause: str) -> None:
        """Stop at the first bad cell, if there is one. `{}` in the cause stands for its content."""
        if bad.any():
            row = bad.idxmax()
            raise self.error(row, column, cause.replace("{}", f"'{str(self.cells.at[row, column])[:40]}'"))
