"""Read the operators that a user put on a toolbox."""

import inspect
import random
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any


def is_stock(operator: Any, stock: Any, but: str | None = None) -> bool:
    """Whether the operator is `stock`, registered with no argument other than `but`."""
    while isinstance(operator, partial) and not operator.args and set(operator.keywords) <= {but}:
        operator = operator.func
    return operator is stock


def customised(toolbox: Any, alias: str, stock: Callable[..., Any] | None = None) -> Any:
    """Return the toolbox's operator, or None if it is absent or just `stock`."""
    operator = getattr(toolbox, alias, None)
    return None if is_stock(operator, stock) else operator


def wraps(operator: Any, stock: Callable[..., Any], depth: int = 8) -> bool:
    """Whether the operator is `stock`, with or without arguments and decorators."""
    if operator is stock:
        return True
    inner = [getattr(operator, name, None) for name in ("func", "__wrapped__")]
    for cell in getattr(operator, "__closure__", None) or ():
        with suppress(ValueError):  # The cell is empty.
            inner.append(cell.cell_contents)
    return depth > 0 and any(wraps(each, stock, depth - 1) for each in inner if callable(each))


def as_mutation(mutate: Callable[..., Any]) -> Callable[[Any], Any]:
    """Adapt a script's `mutate`. With a loop of its own, it need not return a tuple."""
    with suppress(ValueError):  # There is no signature to be had.
        try:
            inspect.signature(mutate, follow_wrapped=False).bind(None)
        except TypeError as error:
            raise TypeError(
                f"toolbox.mutate cannot be called with an individual alone ({error}); "
                'use toolbox.register("reopt_mutate", ...) with a mutation that can'
            ) from None

    def mutation(individual: Any) -> Any:
        result = mutate(individual)
        return (
            (individual,) if result is None else (result,) if hasattr(result, "fitness") else result
        )

    return mutation


def call_seeded(alias: str, rng: random.Random, operator: Callable[..., Any], *args: Any) -> Any:
    """Call a DEAP operator, which draws from the `random` module, on a stream taken from `rng`.

    Return the one individual that it returns.
    """
    saved = random.getstate()
    try:
        random.seed(rng.getrandbits(64))
        result = operator(*args)
    finally:
        random.setstate(saved)
    if not isinstance(result, Sequence) or hasattr(result, "fitness") or len(result) != 1:
        raise TypeError(f"{alias} must return one individual in a tuple or list, as in DEAP")
    if not hasattr(result[0], "fitness"):
        raise TypeError(
            f"{alias} must return the individual in a tuple, as (ind,); "
            f"what it returned holds a {type(result[0]).__name__} without a fitness"
        )
    return result[0]
