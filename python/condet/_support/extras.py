"""Optional dependencies, and what to say when one is not installed."""

from importlib.util import find_spec


class MissingExtraError(ImportError):
    """An optional dependency is not installed; the command line reports this as bad usage."""


def require(module: str, extra: str) -> None:
    """Raise an ImportError that says what to install, unless top-level `module` is there."""
    try:
        found = find_spec(module) is not None
    except ImportError:
        found = False
    if not found:
        raise MissingExtraError(
            f"this part of condet needs {module}, which is not installed. It comes with "
            f'condet[{extra}]. In your clone of condet, run: pip install ".[{extra}]"',
            name=module,
        )
