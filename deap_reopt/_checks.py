"""Argument checks and warnings shared by every layer."""

import functools
import importlib
import inspect
import numbers
import os
import random
import sys
import warnings
from collections.abc import Callable
from types import FrameType, ModuleType
from typing import Any, ParamSpec, TypeVar

Seed = int | random.Random | None

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_ELSEWHERE = {
    "focus": "only the guided search takes it",
    "earlier": "only the guided search takes it",
    "catch": "only the loops take it, since a strategy never evaluates",
}
_PACKAGE = os.path.dirname(__file__) + os.sep


def whole_number(name: str, value: Any, least: int = 0) -> int:
    """Return `value` as an int. Floats such as 1e6 pass; bools and fractions do not."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if value < least:
        bound = "not be negative" if least == 0 else f"be at least {least}"
        raise ValueError(f"{name} must {bound}, but is {value!r}")
    return int(value)


def named_options(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Answer an unknown keyword with the known ones."""
    parameters = inspect.signature(function).parameters
    options = ", ".join(name for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY)

    @functools.wraps(function)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        for name in kwargs.keys() - parameters.keys():
            advice = _ELSEWHERE.get(name, f"the options are {options}")
            raise TypeError(f"unknown option {name!r}; {advice}")
        return function(*args, **kwargs)

    return checked


def draw_seed(rng: Seed) -> int:
    """Return the seed of a generator of our own, which draws made elsewhere cannot disturb."""
    if rng is None:
        return random.getrandbits(128)
    if isinstance(rng, numbers.Integral) and not isinstance(rng, bool):
        rng = random.Random(int(rng))
    if not isinstance(rng, random.Random):
        raise TypeError(f"rng must be an integer seed or a random.Random, not {rng!r}")
    return rng.getrandbits(128)


def private_random(rng: Seed) -> random.Random:
    return random.Random(draw_seed(rng))


def warn(message: str) -> None:
    """Warn at the user's line, however deep in the package the cause was found."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module}, which comes with the '{extra}' extra of deap-reopt: "
            f'run pip install ".[{extra}]" in its checkout'
        ) from error
