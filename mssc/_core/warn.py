"""Warnings that point at the user's own line."""

import sys
import warnings
from contextvars import ContextVar
from types import FrameType

# scikit-learn wraps some of the estimator's methods.
PASSED_OVER = ("mssc.", "sklearn.utils._set_output")

Held = list[tuple[str, type[Warning]]]
# While this is a list, warnings go there. A helper thread has no user's line to point at.
HELD: ContextVar[Held | None] = ContextVar("held", default=None)


def warn(message: str, category: type[Warning]) -> None:
    if (held := HELD.get()) is not None:
        held.append((message, category))
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(PASSED_OVER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
