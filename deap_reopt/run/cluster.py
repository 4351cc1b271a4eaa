"""Evaluate on a Dask cluster."""

import hashlib
import io
import pickle
import threading
import uuid
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from deap import creator

from .._checks import import_extra
from .evaluation import current_objective

#: Dask warns of a task this large, and advises scattering, which would not survive a worker.
_LARGE = 5 * 2**20

#: On a client: the digest of the function that was last sent outside a run, and its future.
_LATEST = "deap_reopt_parcel"

_thread = threading.local()


def dask_map(client: Any, function: Callable[[Any], Any], individuals: Iterable[Any]) -> list[Any]:
    """A `map` on a Dask cluster: `toolbox.register("map", dask_map, client)`.

    The function travels to each worker once, also to workers that join later, and again only
    when its contents change. Each thread of a worker calls a copy of its own. The workers need
    deap-reopt installed.

    Args:
        client: A `distributed.Client`.
        function: What to call on each individual.
        individuals: The arguments.

    Returns:
        The results, in order.
    """
    distributed = import_extra("distributed", "dask")
    if isinstance(client, _ClientOnWorker):
        # Waiting here for other workers could leave none to do the work.
        return list(map(function, individuals))
    if not isinstance(client, distributed.Client):
        raise TypeError(
            f"dask_map needs a distributed.Client first, not {client!r}; "
            'use toolbox.register("map", dask_map, client)'
        )
    parcel = _ship(client, function)
    futures = client.map(_call, list(map(_dumps, individuals)), parcel=parcel, pure=False)
    try:
        return list(client.gather(futures))
    except BaseException:
        client.cancel(futures)
        raise


class _Parcel:
    """A pickled function, as the result of a task: Dask copies, recomputes and frees it."""

    def __init__(self, payload: bytes, name: str) -> None:
        self._payload, self._name = payload, name
        self._thread = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self._payload, self._name)

    def function(self) -> Any:
        if not hasattr(self._thread, "function"):
            # Dask drops idle replicas and fetches them again, so a thread keeps its latest.
            if getattr(_thread, "name", None) != self._name:
                _thread.function, _thread.name = pickle.loads(self._payload), self._name
            self._thread.function = _thread.function
        return self._thread.function


class _ClientOnWorker:
    """Stands for a client inside a function that was sent to a worker."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_extra("distributed", "dask").get_client(), name)


def _ship(client: Any, function: Callable[[Any], Any]) -> Any:
    """Return the future of the function's parcel."""
    objective = current_objective.get()
    if objective is not None and objective.function is function:
        if client not in objective.derived or objective.derived[client].cancelled():
            objective.derived[client] = _submit(client, _dumps(function))
        return objective.derived[client]
    # Any other function's data may have been edited, and only its bytes can tell.
    payload = _dumps(function)
    digest = hashlib.sha256(payload).digest()
    known, future = getattr(client, _LATEST, (None, None))
    if future is None or known != digest or future.cancelled():
        future = _submit(client, payload)
        setattr(client, _LATEST, (digest, future))
    return future


def _submit(client: Any, payload: bytes) -> Any:
    if len(payload) < _LARGE:
        return client.submit(_Parcel, payload, uuid.uuid4().hex, pure=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(_Parcel, payload, uuid.uuid4().hex, pure=False)


def _call(individual: bytes, parcel: _Parcel) -> Any:
    return parcel.function()(pickle.loads(individual))


def _dumps(value: Any) -> bytes:
    """Pickle with cloudpickle, but leave classes made by `creator` to DEAP's own recipe.

    Once unpickling has rebound a name in `creator`, cloudpickle takes the earlier class for a
    local one and rebuilds it through arguments that DEAP's metaclass does not accept.
    """
    import cloudpickle
    from distributed import Client

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, obj: Any) -> Any:
            if isinstance(obj, creator.MetaCreator):
                return creator.meta_create, obj.reduce_args
            if isinstance(obj, Client):
                return _ClientOnWorker, ()
            return super().reducer_override(obj)

    buffer = io.BytesIO()
    Pickler(buffer).dump(value)
    return buffer.getvalue()
