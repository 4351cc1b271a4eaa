"""Read checkpoints of version 1, which held a snapshot of a run instead of its evaluations."""

import hashlib
import json
from pathlib import Path
from typing import Any

from ...genomes.genes import key_of
from .lines import Contents, refusal
from .plain import decode


def migrate(contents: Contents, path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the identity, and a snapshot in which all individuals have their genes spelt out."""
    (body,) = contents.lines
    if contents.signature.get("sha256") != hashlib.sha256(body).hexdigest():
        raise refusal(path, "it is truncated or damaged")
    try:
        sections = {name: decode(section) for name, section in json.loads(body).items()}
        identity = sections["identity"]
        members = [_spelt_out(member, identity) for member in sections["archive"]]
        if members:  # Last, so that it wins its ties again.
            members.append(members.pop(sections["best"]))
        snapshot = {name: sections[name] for name in ("tally", "logbook", "halloffame")}
        return _identity(identity), {**snapshot, "archive": members}
    except (LookupError, ValueError, TypeError, AttributeError) as error:
        raise refusal(path, f"it is damaged ({error!r})") from error


def same_choices(stored: list[list[Any]], today: Any, positions: int) -> bool:
    """Version 1 did not keep the place of old's value among the choices of a position."""
    lists = list(today.values()) if isinstance(today, dict) else [today] * positions
    return [set(map(key_of, values)) for values in stored] == [set(map(key_of, v)) for v in lists]


def _identity(stored: dict[str, Any]) -> dict[str, Any]:
    identity = {k: v for k, v in stored.items() if k not in ("choices", "reopt_mutate")}
    if stored["choices"] is not None and stored["universe"] is None:
        identity["choices"] = [
            [a, *b] for a, b in zip(stored["old"], stored["choices"], strict=True)
        ]
    return identity


def _spelt_out(member: dict[str, Any], identity: dict[str, Any]) -> dict[str, Any]:
    if "genes" in member:
        return member
    bits = [bit == "1" for bit in reversed(f"{member['code']:b}")]
    genes = identity["old"].copy()
    if identity["universe"] is not None:
        genes ^= {item for item, bit in zip(identity["universe"], bits, strict=False) if bit}
    else:
        moves = ((i, value) for i, values in enumerate(identity["choices"]) for value in values)
        for (position, value), bit in zip(moves, bits, strict=False):
            if bit:
                genes[position] = value
    return {"genes": genes, "weighted": member["weighted"], "attributes": member["attributes"]}
