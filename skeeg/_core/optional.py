"""Imports of the libraries that only an extra installs."""

from importlib import import_module
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import ``module``, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}, which comes with skeeg's {extra!r} extra. "
            f'In the skeeg folder, run: pip install ".[{extra}]"'
        ) from error
