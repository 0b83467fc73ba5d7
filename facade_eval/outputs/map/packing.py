"""A page's data as one compressed string, which page/unpack.js reads.

The string is base64, so nothing that a user wrote can be taken for HTML, JavaScript or a Jinja template.
"""

import base64
import json
import zlib

import numpy as np
import pandas as pd


def pack(content: object) -> str:
    """Pack JSON's types, arrays and frames: the length of the JSON, the JSON, then the arrays it points to."""
    chunks: list[bytes] = []

    def described(value: object) -> object:
        if isinstance(value, pd.DataFrame):
            return {name: value[name] for name in value.columns}
        if isinstance(value, pd.Series):
            if pd.api.types.is_numeric_dtype(value):
                return value.to_numpy()
            codes, texts = pd.factorize(value)
            return {
                "$texts": [*map(str, texts.tolist()), ""],
                "codes": np.where(codes < 0, len(texts), codes),
            }
        if isinstance(value, np.ndarray):
            array = _narrowed(value)
            place = [array.dtype.name, sum(map(len, chunks)), array.size]
            # All first bytes, then all second bytes: like bytes side by side compress far better.
            chunks.append(array.view(np.uint8).reshape(-1, array.itemsize).T.tobytes())
            return {"$array": place}
        if isinstance(value, np.generic):
            return value.item()
        raise TypeError(f"{type(value).__name__} can't be packed")

    head = json.dumps(content, default=described, allow_nan=False, separators=(",", ":")).encode()
    whole = b"".join([len(head).to_bytes(4, "little"), head, *chunks])
    return base64.b64encode(zlib.compress(whole, 1)).decode("ascii")


def _narrowed(array: np.ndarray) -> np.ndarray:
    """Flat, little-endian, and in the smallest of JavaScript's array types that loses nothing."""
    if array.dtype.kind != "f":
        low, high = int(array.min(initial=0)), int(array.max(initial=0))
        for name in ("u1", "<i2", "<i4"):
            if np.iinfo(name).min <= low and high <= np.iinfo(name).max:
                return array.astype(name).ravel()
    return array.astype("<f8").ravel()
