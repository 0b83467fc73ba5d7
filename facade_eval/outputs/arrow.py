"""Whole-column operations that the writers share."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pa.large_string()


def whole(values: pd.Series) -> pa.Array:
    """A column as one array, with null for NaN."""
    array = pa.array(values, from_pandas=True)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def joined(*parts: pa.Array | str, between: str = "") -> pa.Array:
    """Text joined row by row; null where any part is."""
    typed = [pa.scalar(part, TEXT) if isinstance(part, str) else part.cast(TEXT) for part in parts]
    return pc.binary_join_element_wise(*typed, pa.scalar(between, TEXT))


def as_bytes(lines: pa.Array) -> bytes:
    """The UTF-8 of all the rows, end to end."""
    one_list = pa.LargeListArray.from_arrays([0, len(lines)], lines)
    return bytes(pc.binary_join(one_list, pa.scalar("", TEXT))[0].as_buffer())
