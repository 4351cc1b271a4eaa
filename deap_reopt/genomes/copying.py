"""Copy individuals: lists and other mutable genes are copied, and objects keep their identity."""

import array
from collections.abc import Callable, Hashable, Iterator, Mapping, Set
from copy import deepcopy
from typing import Any

import numpy
from deap import base, creator, gp

from .genes import PLAIN_TYPES, ROWS, SCALARS, genes_of

Copier = Callable[[Any], Any]

_STOCK_BASES = {object, list, set, array.array, numpy.ndarray, *creator.class_replacers.values()}
_COPY_HOOKS = ("__deepcopy__", "__reduce__", "__reduce_ex__", "__getstate__", "__slots__")
_CONTAINERS = (tuple, Set, Mapping, *ROWS)


def make_copier(model: Any, clone: Copier | None, flat: bool) -> Copier:
    """Return a function that copies individuals like `model`, leaving the fitness invalid.

    With `flat`, the caller vouches that no gene will ever need a copy of its own.
    """
    copy_genes = None if clone is not None else _block_copier(model)
    if copy_genes is None:
        return _through(clone or _deep_copy, flat and not any(atoms(genes_of(model))))
    fitness_class = type(model.fitness)
    new_fitness = type(model.fitness) if vars(fitness_class()) else None
    allocate = object.__new__

    def copy(parent: Any) -> Any:
        child = copy_genes(parent)
        child.fitness = allocate(fitness_class) if new_fitness is None else new_fitness()
        if len(parent.__dict__) > 1:
            memo = {id(parent): child, id(parent.fitness): child.fitness}
            for name, value in parent.__dict__.items():
                shared = isinstance(value, SCALARS)
                child.__dict__[name] = value if shared else deepcopy(value, memo)
        if not flat:
            copy_each_gene(parent, child)
        return child

    return copy


def copy_each_gene(source: Any, target: Any) -> None:
    """Give `target`, a copy of `source` or itself, the same objects but its own mutable genes."""
    if isinstance(source, set):
        if source != target:
            target.clear()
            target.update(source)
    elif isinstance(source, dict):
        for name, gene in source.items():
            target[name] = _copy_gene(gene)
    elif isinstance(source, numpy.ndarray) and source.dtype.hasobject:
        for index in numpy.ndindex(source.shape):
            target[index] = _copy_gene(source[index])
    elif isinstance(source, list) and not PLAIN_TYPES.issuperset(map(type, source)):
        list.__setitem__(target, slice(None), [_copy_gene(gene) for gene in source])


def copy_fitness(source: Any, target: Any) -> None:
    """DEAP's own copy of a fitness loses its attributes, which its order may depend on."""
    for name, value in vars(source).items():
        vars(target)[name] = value if name == "wvalues" else deepcopy(value)


def atoms(gene: Any) -> Iterator[Any]:
    """Yield the objects within a gene that all copies share."""
    if isinstance(gene, Mapping):
        gene = list(gene.items())
    elif isinstance(gene, numpy.ndarray):
        gene = list(gene.flat) if gene.dtype.hasobject else ()
    if isinstance(gene, _CONTAINERS):
        if not PLAIN_TYPES.issuperset(map(type, gene)):
            for item in gene:
                yield from atoms(item)
    elif _is_atom(gene):
        yield gene


def _is_atom(gene: Any) -> bool:
    shared = isinstance(gene, Hashable | gp.Primitive | gp.Terminal)
    return shared and not isinstance(gene, (*SCALARS, *_CONTAINERS))


def _copy_gene(gene: Any) -> Any:
    if type(gene) in PLAIN_TYPES or _is_atom(gene):
        return gene
    if type(gene) is list:
        plain = PLAIN_TYPES.issuperset(map(type, gene))
        return gene.copy() if plain else [_copy_gene(item) for item in gene]
    return deepcopy(gene, {id(atom): atom for atom in atoms(gene)})


def _deep_copy(parent: Any) -> Any:
    return deepcopy(parent, {id(atom): atom for atom in atoms(parent)})


def _through(clone: Copier, flat: bool) -> Copier:
    def copy(parent: Any) -> Any:
        child = clone(parent)
        if child is parent:
            raise ValueError("toolbox.clone must return a new individual, not its argument")
        # A shallow clone would otherwise let us overwrite the parent's fitness.
        if getattr(child, "fitness", parent.fitness) is parent.fitness:
            child.fitness = deepcopy(parent.fitness)
        del child.fitness.values
        if not flat:
            copy_each_gene(parent, child)
        return child

    return copy


def _block_copier(model: Any) -> Copier | None:
    """Return a block copy for the container, or None where only `deepcopy` is safe."""
    kind = type(model)
    added = [parent for parent in kind.__mro__ if parent not in _STOCK_BASES]
    if (
        any(hook in vars(parent) for parent in added for hook in _COPY_HOOKS)
        or type(model.fitness).__deepcopy__ is not base.Fitness.__deepcopy__
        or "fitness" not in getattr(model, "__dict__", ())
    ):
        return None
    if isinstance(model, numpy.ndarray):
        return numpy.ndarray.copy
    if isinstance(model, array.array):
        new_array, typecode = array.array.__new__, model.typecode
        return lambda parent: new_array(kind, typecode, parent)
    if isinstance(model, list | set):
        container: Any = list if isinstance(model, list) else set
        allocate, fill = container.__new__, container.__init__

        def copy_items(parent: Any) -> Any:
            child = allocate(kind)
            fill(child, parent)
            return child

        return copy_items
    return None
