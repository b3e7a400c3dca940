"""The running code of a kernel that a user wrote, so that the cache notices when it is edited.

A pickle holds only the names of classes and functions, and the files on disk may be newer than
what runs, or absent as in a notebook. So this goes by compiled code and the values it reads.
"""

import inspect
import sys
from collections.abc import Iterator
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np

_NOT_A_USERS = ("skeeg", "abc", "builtins")
_CONSTANTS = (
    int,
    float,
    complex,
    str,
    bytes,
    tuple,
    list,
    dict,
    type(None),
    np.ndarray,
    np.generic,
)


def state_of(kernel: object) -> list[Any]:
    """What can be pickled of all that a kernel's results depend on: its fields, and users' code."""
    reader = _Reader()
    reader.add_class(type(kernel))
    for name, value in vars(kernel).items():
        reader.add(name, value)
    return reader.parts


class _Reader:
    """Collects values as they are, and functions and classes as their code and what that reads."""

    def __init__(self) -> None:
        self.parts: list[Any] = []
        self._seen: set[Any] = set()

    def add(self, name: str, value: Any) -> None:
        if isinstance(value, partial):
            self.add(name, value.func)
            for key, argument in (*enumerate(value.args), *value.keywords.items()):
                self.add(f"{name} {key}", argument)
        elif inspect.ismethod(value):
            self.add(name, value.__self__)
            self.add(name, value.__func__)
        elif function := _function_in(value):
            self._add_function(name, function)
        elif inspect.isclass(value):
            self.add_class(value)
        elif inspect.ismodule(value):
            self.parts.append((name, value.__name__, _version_of(value.__name__)))
        else:
            self.parts.append((name, value))
            if callable(value):
                self.add_class(type(value))

    def add_class(self, cls: type) -> None:
        self.parts.append((cls.__module__, cls.__qualname__))
        for base in cls.__mro__:
            if base.__module__.split(".")[0] in _NOT_A_USERS or base in self._seen:
                continue
            self._seen.add(base)
            for name, member in vars(base).items():
                if function := _function_in(member):
                    # A dataclass's own methods say nothing that its fields do not.
                    if not function.__code__.co_filename.startswith("<string") or name[0] != "_":
                        self._add_function(name, function)
                elif isinstance(member, _CONSTANTS) and not name.startswith("__"):
                    self.parts.append((name, member))

    def _add_function(self, name: str, function: FunctionType) -> None:
        self.parts.append((name, function.__qualname__, _version_of(function.__module__ or "")))
        if function in self._seen:
            return
        self._seen.add(function)
        codes = list(_nested(function.__code__))
        self.parts.append([_instructions(code) for code in codes])
        defaults = *enumerate(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).items()
        for key, value in defaults:
            self.add(str(key), value)
        for key, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            self.add(key, cell.cell_contents)
        for key in (key for code in codes for key in code.co_names if key in function.__globals__):
            value = function.__globals__[key]
            beside = (
                getattr(_function_in(value) or value, "__module__", None) == function.__module__
            )
            if beside or isinstance(value, (*_CONSTANTS, partial)) or inspect.ismodule(value):
                self.add(key, value)


def _version_of(module: str) -> str | None:
    package = module.split(".")[0]
    return getattr(sys.modules.get(package), "__version__", None)


def _function_in(member: Any) -> FunctionType | None:
    """The plain function under a property or a decorator such as Numba's, or None."""
    for wrapped in ("fget", "__func__"):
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
