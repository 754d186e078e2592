"""Warnings that point at the caller's own line."""

import inspect
import warnings
from types import FrameType


def warn(message: str) -> None:
    """Issue a `UserWarning` from the nearest frame outside condet."""
    frame, level = inspect.currentframe(), 1
    while frame and _is_ours(frame):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def called_by_user(depth: int) -> bool:
    """Whether the frame `depth` calls above the caller is outside condet."""
    frame = inspect.currentframe()
    for _ in range(depth + 1):
        frame = frame and frame.f_back
    return frame is not None and not _is_ours(frame)


def _is_ours(frame: FrameType) -> bool:
    return bool(frame.f_globals.get("__name__", "").startswith("condet."))
