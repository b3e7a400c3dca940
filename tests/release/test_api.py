"""What users may call is pinned in api.txt, and imports point one way.

A line of api.txt may be added, or gain a parameter with a default. None may go.
Print today's lines with: python -m tests.release.test_api
"""

import ast
import dataclasses
import inspect
import pickle
import pkgutil
from importlib import import_module
from pathlib import Path

import pytest

import skeeg

PACKAGE = Path(skeeg.__file__).parent
MODULES = [
    "skeeg",
    *(f"skeeg.{m.name}" for m in pkgutil.iter_modules([PACKAGE]) if m.name[0] != "_"),
]
FUNCTIONS = {"correlation", "coherence", "envelope", "ridge", "dcca"}
# What skeeg.base promises despite an underscore, and does not despite the lack of one.
HOOKS = {
    f"skeeg.base.ConnectivityTransformer._{m}" for m in ("kernel", "groups", "directed", "traits")
}
INTERNAL = {
    f"skeeg.base.Kernel.{m}"
    for m in ("epoch_bytes", "summarise", "flags", "flag_detail", "notable")
}
LAYERS = [
    {"exceptions"},
    {"_utils"},
    {"_data"},
    {"_engine"},
    {"_signal"},
    {"_kernels"},
    {"io"},
    {*FUNCTIONS, "datasets"},
    {"_estimators", "preprocessing"},
    {"__init__", "base", "networks", "stats"},
    {"evaluation", "pipelines"},
    {"viz"},
    {"report"},
]


def call(name, function):
    parameters = inspect.signature(function).parameters.values()
    bare = [
        p.replace(annotation=p.empty) for p in parameters if p.name != "self" and p.name[0] != "_"
    ]
    return f"{name}{inspect.Signature(bare)}"


def describe(name, thing):
    if inspect.isfunction(thing):
        yield call(name, thing)
        return
    if issubclass(thing, Warning):
        yield f"{name}({thing.__base__.__name__})"
        return
    if hasattr(thing, "fit"):
        yield call(name, thing)
    else:  # a result, which users receive and never construct
        if dataclasses.is_dataclass(thing):
            fields = [f.name for f in dataclasses.fields(thing)]
        else:  # a named tuple or a protocol
            fields = getattr(thing, "_fields", None) or thing.__annotations__
        yield f"{name}: {', '.join(field for field in fields if field[0] != '_')}"
    for member, value in inspect.getmembers(thing):
        function = value.fget if isinstance(value, property) else value
        if (
            (member[0] != "_" or f"{name}.{member}" in HOOKS)
            and f"{name}.{member}" not in INTERNAL
            and inspect.isfunction(function)
            and function.__module__.startswith("skeeg")
        ):
            yield f"{name}.{member}" if function is not value else call(f"{name}.{member}", value)


def public_lines():
    public = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(import_module, MODULES)
        for name in module.__all__
    }
    for name, thing in public.items():
        yield from describe(name, thing)
        # A result that cannot be imported by name still has fields that programs rely on.
        result = returned(thing)
        if result and result not in public.values():
            yield from describe(f"{name}(...)", result)


def returned(function):
    """The class of skeeg's own that a function returns, if any."""
    if not inspect.isfunction(function):
        return None
    kind = function.__annotations__.get("return")
    kind = function.__globals__.get(kind) if isinstance(kind, str) else kind
    return kind if inspect.isclass(kind) and kind.__module__.startswith("skeeg") else None


def test_names_and_signatures_are_the_pinned_ones():
    assert list(public_lines()) == Path(__file__).with_name("api.txt").read_text().splitlines()


@pytest.mark.parametrize("module", MODULES)
def test_the_reference_lists_every_public_module(module):
    assert f"::: {module}\n" in "".join(
        p.read_text() for p in (PACKAGE.parent / "docs/api").glob("*.md")
    )


@pytest.mark.parametrize("module", MODULES)
def test_new_pickles_name_public_classes_by_their_public_path(module):
    exported = (getattr(import_module(module), name) for name in import_module(module).__all__)
    for cls in filter(inspect.isclass, exported):
        assert cls.__module__ == module
        assert pickle.loads(pickle.dumps(cls)) is cls


def test_imports_point_one_way():
    level = {part: number for number, parts in enumerate(LAYERS) for part in parts}
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "skeeg":
                other = [*node.module.split("."), "__init__"][1]
                assert other == own or level[other] < level[own], f"{path} imports {node.module}"


if __name__ == "__main__":
    print(*public_lines(), sep="\n")
