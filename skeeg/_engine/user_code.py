"""The code of a kernel that a user wrote, so that the cache notices when it is edited.

A pickle holds only the names of classes and functions, and a notebook has no file to look at.
"""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from skeeg._engine.cache import fingerprint

_NOT_A_USERS = ("skeeg", "abc", "builtins")
_CONSTANTS = (int, float, str, tuple, list, dict, np.ndarray)


def code_of(kernel: object) -> list[Any]:
    """Its classes, its methods, the functions that it holds, and the helpers beside them."""
    classes = [c for c in type(kernel).__mro__ if c.__module__.split(".")[0] not in _NOT_A_USERS]
    if not classes:
        return []
    parts: list[Any] = [_file_and_constants(cls) for cls in classes]
    waiting = [item for owner in (kernel, *classes) for item in vars(owner).items()]
    seen = set()
    while waiting:
        name, member = waiting.pop()
        function = _function_in(member)
        if function is None or function in seen:
            continue
        seen.add(function)
        # A dataclass's own constructor has the fields' defaults, which the kernel holds anyway.
        defaults = None if name == "__init__" else (function.__defaults__, function.__kwdefaults__)
        codes = list(_nested(function.__code__))
        parts.append((name, defaults, [_instructions(code) for code in codes]))
        named = [(n, function.__globals__.get(n)) for code in codes for n in code.co_names]
        waiting += [
            (n, value)
            for n, value in named
            if getattr(_function_in(value), "__globals__", None) is function.__globals__
        ]
    return parts


@lru_cache(maxsize=64)
def _file_and_constants(cls: type) -> str:
    """Taken at first use: to edit either makes a new class, but to count its calls does not."""
    constants = {
        name: value
        for name, value in vars(cls).items()
        if isinstance(value, _CONSTANTS) and not name.startswith("__")
    }
    with suppress(OSError, TypeError):  # a notebook has no file
        return fingerprint(constants, Path(inspect.getfile(cls)).read_bytes())
    return fingerprint(constants)


def _function_in(member: Any) -> Any:
    """The plain function under a property, a partial or a decorator such as Numba's, or None."""
    for wrapped in ("fget", "func", "__func__"):
        member = getattr(member, wrapped, member)
    member = inspect.unwrap(member) if callable(member) else member
    return member if inspect.isfunction(member) else None


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _instructions(code: CodeType) -> tuple[Any, ...]:
    constants = [repr(each) for each in code.co_consts if not isinstance(each, CodeType)]
    return code.co_code, code.co_names, constants
