"""Read, compare and fingerprint genes of any type, without trusting their `==` or `hash`."""

import array
import numbers
from collections.abc import Hashable, Iterable, Mapping, Set
from itertools import compress, count
from operator import is_not, ne
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy

SCALARS = (int, float, str, bytes, type(None), numbers.Number, numpy.bool_)
ROWS = (list, array.array, numpy.ndarray)
PLAIN_TYPES = frozenset({int, float, bool, str, bytes, type(None)})

_NAN = object()
_OPAQUE = (type, FunctionType, BuiltinFunctionType, ModuleType)


def genes_of(individual: Any) -> Any:
    """Return the genes as a plain list, set or dict; None for any other container."""
    if isinstance(individual, numpy.ndarray | array.array):
        return individual.tolist()
    if isinstance(individual, list):
        return list(individual)
    if isinstance(individual, Set):
        return set(individual)
    if isinstance(individual, Mapping):
        return dict(individual)
    if hasattr(individual, "__len__") and hasattr(individual, "__getitem__"):
        return list(individual)
    return None


def refill(container: Any, genes: Any) -> Any:
    """Replace the contents of a container. A numpy array of another length is made anew."""
    if isinstance(container, set | dict):
        container.clear()
        container.update(genes)
    elif isinstance(container, array.array):
        container[:] = array.array(container.typecode, genes)
    elif isinstance(container, numpy.ndarray):
        if len(container) != len(genes):
            attributes = getattr(container, "__dict__", None)
            shape = (len(genes), *container.shape[1:])
            container = numpy.empty(shape, container.dtype).view(type(container))
            if attributes:
                vars(container).update(attributes)
        container[:] = (
            objects(genes) if container.dtype.hasobject and container.ndim == 1 else genes
        )
    elif isinstance(container, list):
        list.__setitem__(container, slice(None), genes)
    else:
        container.clear()
        container.extend(genes)
    return container


def objects(values: list[Any]) -> Any:
    """Return a flat numpy array of the values, even if they are tuples."""
    return numpy.fromiter(values, object, len(values))


def has_rows(individual: Any) -> bool:
    """Whether the individual is a matrix or a list of lists. Tuples are genes, not rows."""
    if isinstance(individual, numpy.ndarray) and individual.ndim > 1:
        return True
    listed = isinstance(individual, list | numpy.ndarray) and len(individual) > 0
    return listed and all(isinstance(row, ROWS) for row in individual)


def is_bit(gene: Any) -> bool:
    return isinstance(gene, int | float | numpy.number | numpy.bool_) and gene in (0, 1)


def same(a: Any, b: Any) -> bool:
    """Whether two genes are alike. NaN is like NaN, and arrays are compared by their contents."""
    return a is b or bool(key_of(a) == key_of(b))


def differing(old: list[Any], new: list[Any]) -> list[int]:
    """List the indices at which two lists of one length differ."""
    try:
        suspects = list(compress(count(), map(ne, old, new)))
    except (ValueError, TypeError):  # Genes such as numpy arrays have no truth value.
        return [i for i in compress(count(), map(is_not, old, new)) if not same(old[i], new[i])]
    return [i for i in suspects if type(old[i]) is type(new[i]) is int or not same(old[i], new[i])]


def key_of(gene: Any) -> Hashable:
    """Return a dictionary key that genes share when they are alike."""
    if type(gene) in PLAIN_TYPES or isinstance(gene, SCALARS):
        return gene if gene == gene else _NAN
    if isinstance(gene, tuple):
        return tuple(map(key_of, gene))
    if isinstance(gene, ROWS):
        contents = genes_of(gene)
        return (list, *map(key_of, contents)) if isinstance(contents, list) else key_of(contents)
    if isinstance(gene, Set):
        return frozenset(map(key_of, gene))
    if isinstance(gene, Mapping):
        return frozenset((name, key_of(value)) for name, value in gene.items())
    return gene if isinstance(gene, Hashable) else signature(gene)


def signature(value: Any, ancestors: tuple[int, ...] = (), seen: Any = None) -> str:
    """Describe a value by its contents. `hash` would not do: it takes -1 for -2."""
    if isinstance(value, SCALARS):
        return repr(value)
    if isinstance(value, _OPAQUE) or id(value) in ancestors:
        return f"<{getattr(value, '__name__', 'cycle')}>"
    inside = (*ancestors, id(value))
    if isinstance(value, Set):
        return "{" + ",".join(sorted(signature(item, inside, seen) for item in value)) + "}"
    if isinstance(value, Mapping):
        return "{" + ",".join(sorted(signature(item, inside, seen) for item in value.items())) + "}"
    if isinstance(value, (tuple, *ROWS)):
        items = genes_of(value)
        if not isinstance(items, list) or PLAIN_TYPES.issuperset(map(type, items)):
            return repr(items)
        return "[" + ",".join(signature(item, inside, seen) for item in items) + "]"
    if seen is not None and is_unique(value):
        # Holding the object keeps its number from passing to another one.
        return f"#{seen.setdefault(value, len(seen))}"
    return type(value).__name__ + signature(fields_of(value) or repr(value), inside, seen)


def is_unique(gene: Any) -> bool:
    """Whether the gene is a plain object, equal to itself alone."""
    equality: Any = type(gene).__eq__
    return equality is object.__eq__ and not isinstance(gene, (*SCALARS, *_OPAQUE))


def fields_of(value: Any) -> dict[str, Any]:
    slots = (getattr(kind, "__slots__", ()) for kind in type(value).__mro__)
    names = [name for each in slots for name in ([each] if isinstance(each, str) else each)]
    fields = {n: getattr(value, n) for n in names if not n.startswith("__") and hasattr(value, n)}
    return {**fields, **getattr(value, "__dict__", {})}


def in_stable_order(items: Iterable[Any]) -> list[Any]:
    """List items in an order that does not depend on the process's hash seed."""
    if isinstance(items, numpy.ndarray):
        return list(items.tolist())
    if not isinstance(items, Set):
        return list(items)
    if all(isinstance(item, int) for item in items):
        return sorted(items)
    return sorted(items, key=lambda item: repr(item) if isinstance(item, str) else signature(item))


def check_fit(container: Any, values: Iterable[Any], what: str) -> None:
    """Typed arrays round or cut what they cannot hold, some of them silently."""
    if isinstance(container, array.array):
        probe: Any = array.array(container.typecode, bytes(container.itemsize))
    elif isinstance(container, numpy.ndarray) and not container.dtype.hasobject:
        probe = numpy.zeros(1, container.dtype)
    else:
        return
    for value in values:
        try:
            probe[0] = value
            fits = same(probe.tolist()[0], value)
        except (TypeError, ValueError, OverflowError):
            fits = False
        if not fits:
            raise ValueError(
                f"the {what} {value!r} does not fit the element type of old; "
                "use a wider type, or an individual based on list"
            )
