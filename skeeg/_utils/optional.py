"""Imports of the libraries that only an extra installs."""

from importlib import import_module
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import ``module``, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}, which comes with skeeg's {extra!r} extra. Install skeeg again "
            f'with it: pip install ".[{extra}]" in a clone, or pip install "FILE.whl[{extra}]" '
            "with the path of skeeg's wheel."
        ) from error
