"""Warnings that point at the user's own line."""

import sys
import warnings
from types import FrameType

# scikit-learn wraps some of the estimator's methods.
PASSED_OVER = ("mssc.", "sklearn.utils._set_output")


def warn(message: str, category: type[Warning]) -> None:
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(PASSED_OVER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
