"""Tables in Parquet files."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.columns import find_columns
from flocksweep.tracks.formats.table import rows_of
from flocksweep.tracks.options import Options
from flocksweep.tracks.rows import Rows

_CELLS_IN_A_BLOCK = 2_000_000


def read_parquet(path: Path, options: Options) -> Iterator[Rows]:
    """The used columns, including any that pandas stored as its index."""
    try:
        with pq.ParquetFile(path) as file:
            columns, done = find_columns(file.schema_arrow.names, options, str(path)), 0
            for batch in file.iter_batches(_CELLS_IN_A_BLOCK // len(columns.used) + 1, columns=columns.used):
                cells = batch.to_pandas(ignore_metadata=True)
                yield rows_of(cells.set_axis(cells.index + done + 1), columns, path, options)
                done += len(cells)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: the Parquet file is damaged or cut short ({error})") from None
