"""Write Python data as JSON and read it back unchanged, without running any code."""

import array
import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy

_CONTAINERS: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset}
_SAFE_INTEGER = 2**53


class NotPlainError(TypeError):
    """The value is of a type that only pickle could store."""


def encode(value: Any) -> Any:
    """Return JSON data in which each object `{tag: contents}` stands for one Python value."""
    kind = type(value)
    if kind is int:
        return value if -_SAFE_INTEGER <= value <= _SAFE_INTEGER else {"int": hex(value)}
    if kind is float:
        return value if math.isfinite(value) else {"float": repr(value)}
    if value is None or kind is str or kind is bool:
        return value
    if kind is list:
        return [encode(item) for item in value]
    if kind in (tuple, set, frozenset):
        return {kind.__name__: [encode(item) for item in value]}
    if kind is dict:
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if kind is bytes:
        return {"bytes": value.hex()}
    if kind is Fraction:
        return {"fraction": [encode(value.numerator), encode(value.denominator)]}
    if kind is Decimal:
        return {"decimal": str(value)}
    if kind is array.array:
        return {"array": [value.typecode, encode(value.tolist())]}
    if (kind is numpy.ndarray or isinstance(value, numpy.generic)) and value.dtype.kind in "biufU":
        shape = list(value.shape) if kind is numpy.ndarray else None
        return {"numpy": [value.dtype.str, shape, encode(numpy.ravel(value).tolist())]}
    raise NotPlainError(f"a {kind.__name__} is not plain data")


def decode(data: Any) -> Any:
    """Undo `encode`."""
    if type(data) is list:
        return [decode(item) for item in data]
    if type(data) is not dict:
        return data
    ((tag, contents),) = data.items()
    contents = decode(contents)
    match tag:
        case "tuple" | "set" | "frozenset":
            return _CONTAINERS[tag](contents)
        case "int":
            return int(contents, 16)
        case "float":
            return float(contents)
        case "dict":
            return dict(contents)
        case "bytes":
            return bytes.fromhex(contents)
        case "fraction":
            return Fraction(*contents)
        case "decimal":
            return Decimal(contents)
        case "array":
            return array.array(*contents)
        case "numpy":
            dtype, shape, items = contents
            flat = numpy.array(items, dtype)
            return flat[0] if shape is None else flat.reshape(shape)
    raise ValueError(f"unknown tag {tag!r}")
