"""Between Arrow and numpy by their buffers: pyarrow's own conversions import pandas where it is installed."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Number = TypeVar("Number", bound=np.generic)


def to_numpy(array: pa.Array, dtype: type[Number]) -> NDArray[Number]:
    """A copy of an array of that type without nulls."""
    return view_of(array, dtype).copy()


def view_of(array: pa.Array, dtype: type[Number]) -> NDArray[Number]:
    """The same without copying: it must not be written to."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def from_numpy(values: NDArray[np.generic]) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(values).view(np.uint8))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def from_texts(texts: Sequence[str]) -> pa.StringArray:
    encoded = [text.encode(errors="replace") for text in texts]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(len(texts), pa.py_buffer(ends), pa.py_buffer(b"".join(encoded)))


def characters(texts: pa.StringArray) -> bytes:
    """All the texts, end to end."""
    data = texts.buffers()[2]
    return b"" if data is None else data.to_pybytes()


def simple_labels(texts: pa.StringArray) -> tuple[NDArray[np.int32], list[str]] | None:
    """Codes and distinct texts without hashing, if all texts are the same or each is one character."""
    lengths, data = to_numpy(pc.binary_length(texts), np.int32), characters(texts)
    if not len(texts) or (lengths != lengths[0]).any() or len(data) != lengths[0] * len(texts):
        return None
    if data == data[: lengths[0]] * len(texts):
        return np.zeros(len(texts), np.int32), [texts[0].as_py()]
    if lengths[0] > 1:
        return None
    codes = np.frombuffer(data, np.uint8)
    used = np.bincount(codes) > 0
    return (used.cumsum(dtype=np.int32) - 1).take(codes), [chr(code) for code in np.flatnonzero(used)]


def translated(texts: pa.StringArray, old: bytes, new: bytes) -> pa.StringArray:
    """As `bytes.translate`, which is many times faster than Arrow's replacement."""
    data = pa.py_buffer(characters(texts).translate(bytes.maketrans(old, new)))
    return pa.StringArray.from_buffers(len(texts), texts.buffers()[1], data, offset=texts.offset)
