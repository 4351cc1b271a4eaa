"""Hold Ctrl-C back while the search changes its state."""

import signal
import threading
from types import FrameType


class InterruptGuard:
    """Within this context, a Ctrl-C that comes while `busy` is noted in `requested`, not raised.

    A second Ctrl-C is always raised, so that an operator that hangs cannot trap the user.
    """

    def __init__(self) -> None:
        self.busy = False
        self.requested = False
        self._installed = False

    def __enter__(self) -> "InterruptGuard":
        # Handlers belong to the main thread, and one that the user installed stays theirs.
        self._installed = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._installed:
            signal.signal(signal.SIGINT, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        if self._installed and signal.getsignal(signal.SIGINT) == self._handle:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self.busy and not self.requested:
            self.requested = True
        else:
            raise KeyboardInterrupt
