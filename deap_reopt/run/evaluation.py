"""Send individuals through the user's `evaluate` and `map`."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from .._aliases import customised
from .._checks import warn


@dataclass
class Objective:
    """The function that a run evaluates. It is constant, so a map may keep what it derives.

    Each derived thing is released when the run ends.
    """

    function: Callable[[Any], Any]
    derived: dict[Any, Any] = field(default_factory=dict)


current_objective: ContextVar[Objective | None] = ContextVar("current_objective", default=None)


@dataclass(frozen=True)
class Failure:
    """The result of an evaluation that raised one of the exceptions in `catch`."""

    error: str


class Evaluator:
    """`toolbox.map(toolbox.evaluate, ...)`, with its misuse made plain. Use it in a `with`."""

    def __init__(self, toolbox: Any, batch: int | None, catch: Any) -> None:
        evaluate = getattr(toolbox, "evaluate", None)
        if not callable(evaluate):
            raise TypeError('the toolbox has no evaluate; use toolbox.register("evaluate", ...)')
        mapper = customised(toolbox, "map", map)
        owner = getattr(getattr(mapper, "func", mapper), "__self__", None)
        if any(kind.__module__ == "distributed.client" for kind in type(owner).__mro__) and hasattr(
            owner, "gather"
        ):
            raise TypeError(
                "Dask's client.map returns futures, not values; "
                'use toolbox.register("map", deap_reopt.dask_map, client)'
            )
        if mapper is not None and batch is None:
            warn(
                "toolbox.map is not the built-in map, but gets one individual at a time; "
                "pass batch=k to evaluate k in parallel, or batch=1 to keep it so"
            )
        self.catch = _exception_classes(catch)
        self._function = partial(_attempt, evaluate, self.catch) if self.catch else evaluate
        #: Takes individuals, and yields their values in order, each as soon as it is known.
        self.results: Callable[[list[Any]], Iterable[Any]] = partial(mapper or map, self._function)

    # Not a `contextmanager`, which would write to the user's exception.
    def __enter__(self) -> None:
        self._objective = Objective(self._function)
        self._token = current_objective.set(self._objective)

    def __exit__(self, *_: object) -> None:
        current_objective.reset(self._token)
        for derived in self._objective.derived.values():
            derived.release()


def miscount(individuals: int) -> RuntimeError:
    return RuntimeError(
        f"toolbox.map did not return one result for each of {individuals} individual(s); "
        "this also happens when evaluate raises StopIteration"
    )


def _attempt(evaluate: Any, catch: tuple[type[Exception], ...], individual: Any) -> Any:
    """Catch where `evaluate` runs, since a map would drop the rest of the batch."""
    try:
        return evaluate(individual)
    except catch as error:
        return Failure(f"{type(error).__name__}: {error}".removesuffix(": "))


def _exception_classes(catch: Any) -> tuple[type[Exception], ...]:
    classes = () if catch is None else tuple(catch) if isinstance(catch, Iterable) else (catch,)
    if not all(isinstance(kind, type) and issubclass(kind, Exception) for kind in classes):
        raise TypeError(f"catch takes a subclass of Exception, or several, not {catch!r}")
    return classes
