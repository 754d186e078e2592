"""Warnings that point at the caller's own line."""

import inspect
import warnings


def warn(message: str) -> None:
    """Issue a `UserWarning` from the nearest frame outside condet."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("condet."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
