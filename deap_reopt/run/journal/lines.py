"""The lines of a checkpoint: a signature, and then JSON arrays that start with a checksum."""

import json
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

FORMAT = "deap-reopt checkpoint"
VERSION = 2
SIGNATURE = json.dumps({"format": FORMAT, "version": VERSION}).encode() + b"\n"

_OPENING = json.dumps({"format": FORMAT}).encode()[:-1]
_UTF8_MARK = b"\xef\xbb\xbf"
_PREFIX = len(b'["01234567",')

to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False).encode


@dataclass
class Contents:
    """A file as it was read."""

    #: The first line.
    signature: dict[str, Any]
    #: Version 2: the further lines, without their checksums. Version 1: the bytes of the body.
    lines: list[Any]
    #: Where the last whole line ends, and its checksum.
    end: int = 0
    checksum: int = 0


def refusal(path: Path, cause: str) -> ValueError:
    return ValueError(f"cannot use the checkpoint {str(path)!r}: {cause}")


def seal(fields: list[Any], checksum: int) -> tuple[bytes, int]:
    """Return a line and its checksum, which covers all lines so far, so none can go missing."""
    rest = to_json(fields)[1:].encode()
    checksum = zlib.crc32(rest, checksum)
    return b'["%08x",%b\n' % (checksum, rest), checksum


def read(file: BinaryIO, path: Path) -> Contents:
    """Return the contents without a torn last line, or say what is wrong with the file."""
    first = file.readline(1000)
    contents = Contents(_signature(first, path), [], len(first))
    if contents.signature["version"] == 1:
        contents.lines.append(file.read().rstrip())
        return contents
    texts = []
    for number, line in enumerate(file, start=2):
        # Editors and git add carriage returns and a last empty line, which lose nothing.
        rest = line[_PREFIX:].rstrip()
        checksum = zlib.crc32(rest, contents.checksum)
        if line[:_PREFIX] == b'["%08x",' % checksum and rest:
            texts.append(b"[" + rest)
            contents.end, contents.checksum = contents.end + len(line), checksum
        elif line.endswith(b"\n") and (line.strip() or file.read().strip()):
            raise refusal(path, f"it is damaged in line {number}")
    try:
        contents.lines = json.loads(b"[%b]" % b",".join(texts))
    except (ValueError, RecursionError) as error:
        raise refusal(path, f"it is damaged ({error})") from error
    if not contents.lines:
        raise refusal(path, "it is truncated within its header")
    return contents


def _signature(line: bytes, path: Path) -> dict[str, Any]:
    line = line.removeprefix(_UTF8_MARK).rstrip()
    if not line:
        raise refusal(path, "it is empty, so truncated or not a deap-reopt checkpoint")
    if not (line.startswith(_OPENING) or _OPENING.startswith(line)):
        raise refusal(path, "it is not a deap-reopt checkpoint")
    try:
        signature: dict[str, Any] = json.loads(line)
        version = signature["version"]
        newer = version > VERSION
    except (ValueError, KeyError, TypeError):
        raise refusal(path, "it is truncated or damaged") from None
    if newer:
        raise refusal(
            path,
            f"its format version {version} is newer than this release reads ({VERSION}); "
            "upgrade deap-reopt",
        )
    if version not in (1, VERSION):
        raise refusal(path, "it is damaged in line 1")
    return signature
