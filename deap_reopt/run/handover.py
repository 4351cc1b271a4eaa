"""Attach the work so far to the user's exception."""

import pickle
from contextlib import suppress
from typing import Any

_ATTACHMENTS = ("reopt_archive", "reopt_logbook")


class _Attributes(dict[str, Any]):
    """An exception's attributes. What we attached never keeps it from leaving a process."""

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        portable = {name: value for name, value in self.items() if name not in _ATTACHMENTS}
        for name in self.keys() - portable.keys():
            with suppress(Exception):
                pickle.dumps(self[name])
                portable[name] = self[name]
        return dict, (portable,)


def hand_over(error: BaseException, archive: Any, logbook: Any) -> None:
    attributes = _Attributes(vars(error), reopt_archive=archive, reopt_logbook=logbook)
    # Past the class's own `__setattr__`, which may forbid it.
    BaseException.__setattr__(error, "__dict__", attributes)
