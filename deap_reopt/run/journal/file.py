"""A checkpoint on disk: locked, appended to at once, and synced in the background."""

import contextlib
import os
import shutil
import sys
import threading
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

from ..._checks import warn
from . import lines

_SYNC_SECONDS = 0.5

_locked: set[BinaryIO] = set()


def resolved(option: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{option} must be a path, not {path!r}")
    # Resolved now: the objective may change directory, and a link should stay a link.
    return Path(path).expanduser().resolve()


class JournalFile:
    """Use it in a `with`. Nothing is written before `create` or `append`."""

    def __init__(self, path: Any) -> None:
        self.path = resolved("checkpoint", path)
        #: What the file held; None if there was none.
        self.contents: lines.Contents | None = None
        self._held: list[BinaryIO] = []
        self._checksum = 0
        self._syncer: threading.Thread | None = None
        self._closing = threading.Event()
        self._unsynced = False
        self._error: OSError | None = None

    def __enter__(self) -> "JournalFile":
        try:
            if self.path.exists():
                file = self._open(self.path, "r+b")
                with open(os.dup(file.fileno()), "rb") as buffered:
                    self.contents = lines.read(buffered, self.path)
        except BaseException:
            self._release()
            raise
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        try:
            if self._syncer is not None:
                self._closing.set()
                self._syncer.join()
            if self._error is not None and kind is None:
                warn(f"the end of the checkpoint may not have reached the disk: {self._error}")
        finally:
            self._release()

    def create(self, header: list[list[Any]]) -> None:
        """Make the file whole or not at all. One that was there is kept beside it."""
        draft = self.path.with_name(f".{self.path.name}.{os.urandom(4).hex()}.reopt-draft")
        try:
            file = self._open(draft, "x+b")
            self._write(lines.SIGNATURE + b"".join(map(self._sealed, header)))
            os.fsync(file.fileno())
            if self.contents is not None:
                self._keep_original()
                shutil.copymode(self.path, draft)
                os.replace(draft, self.path)
            else:
                self._claim_path(draft)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
        self.contents = None

    def append(self, fields: list[Any]) -> None:
        if self._syncer is None:
            self._begin()
        if self._error is not None:  # An earlier write or sync has failed.
            raise self._error
        try:
            self._write(self._sealed(fields))
        except OSError as error:
            self._error = error
            raise
        self._unsynced = True

    def _begin(self) -> None:
        if self.contents is not None:
            file, self._checksum = self._held[-1], self.contents.checksum
            file.truncate(self.contents.end)
            file.seek(self.contents.end - 1)
            if file.read(1) != b"\n":
                self._write(b"\n")
        # A thread, because the next evaluation may take hours.
        self._syncer = threading.Thread(target=self._sync, name="reopt journal", daemon=True)
        self._syncer.start()

    def _sync(self) -> None:
        closing = False
        while not closing:
            closing = self._closing.wait(_SYNC_SECONDS)
            if self._unsynced:
                self._unsynced = False
                try:
                    os.fsync(self._held[-1].fileno())
                except OSError as error:
                    self._error = error

    def _sealed(self, fields: list[Any]) -> bytes:
        line, self._checksum = lines.seal(fields, self._checksum)
        return line

    def _write(self, data: bytes) -> None:
        while data:
            data = data[self._held[-1].write(data) :]

    def _open(self, path: Path, mode: str) -> BinaryIO:
        try:
            file: Any = path.open(mode, buffering=0)
        except OSError as error:
            message = f"cannot write the checkpoint {str(self.path)!r}: {error.strerror}"
            raise type(error)(message) from error
        self._held.append(file)
        _locked.add(file)
        if not _lock(file):
            raise self._in_use()
        return self._held[-1]

    def _claim_path(self, draft: Path) -> None:
        try:
            os.link(draft, self.path)
        except FileExistsError:
            raise self._in_use() from None
        except OSError:  # The file system has no hard links.
            os.replace(draft, self.path)

    def _keep_original(self) -> None:
        names = (f"{self.path.name}.v1{f'.{n}' if n else ''}" for n in count())
        backup = next(p for p in map(self.path.with_name, names) if not p.exists())
        shutil.copy2(self.path, backup)
        with backup.open("r+b") as file:
            os.fsync(file.fileno())

    def _in_use(self) -> ValueError:
        return lines.refusal(self.path, "it is in use by another run; give each run its own path")

    def _release(self) -> None:
        for file in self._held:
            _locked.discard(file)
            file.close()


def _lock(file: BinaryIO) -> bool:
    """Take a lock that ends with the process. Where there are no locks, go on without."""
    if sys.platform == "win32":
        import msvcrt

        # Windows keeps readers from a locked range, so it lies far beyond the data.
        file.seek(2**30)
        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        except OSError:
            return False
        finally:
            file.seek(0)
    else:
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


def _let_go_in_child() -> None:
    """A forked worker that outlives its run must not keep the run's lock."""
    while _locked:
        _locked.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go_in_child)
