"""Parquet tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from physiostate.acquisition.readers import limits
from physiostate.acquisition.readers.names import Label
from physiostate.acquisition.readers.table import Table

BLOCK_ROWS = 200_000


@contextmanager
def open_parquet(path: Path, notes: list[str]) -> Iterator[Table]:
    with pyarrow.parquet.ParquetFile(path) as file:
        limits.check_samples(path, file.metadata.num_rows)
        # pandas stores an index with no name, which may well be the clock, as __index_level_0__.
        labels = [
            Label("" if name.startswith("__index") or name.isdigit() else name)
            for name in file.schema_arrow.names
        ]
        batches = file.iter_batches(BLOCK_ROWS, use_threads=False)
        yield Table.of(path, labels, ([_plain(cells) for cells in batch.columns] for batch in batches), notes)


def _plain(cells: pa.Array) -> pa.Array:
    if pa.types.is_nested(cells.type) or pa.types.is_binary(cells.type):
        return pa.nulls(len(cells), pa.string())
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
