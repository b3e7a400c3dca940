"""Where the classes that saved objects name have moved to.

A pickle names each class by its module, private or not. When a class that users may have saved
moves, add a line to `MOVED`. If its old module is gone, importing it then gives a stand-in. If the
old module stays, it ends with ``__getattr__ = forwarder(__name__)``.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "skeeg.io._cohort.Cohort": "skeeg.io.cohorts._cohort.Cohort",
    "skeeg.io._cohort.Survey": "skeeg.io.cohorts._cohort.Survey",
    "skeeg.io._epochs.Report": "skeeg.io.cutting._report.Report",
    "skeeg.io._load.load_cohort": "skeeg.io.load_cohort",
    "skeeg.io._read.FileSource": "skeeg.io.cutting._source.FileSource",
    "skeeg.io._read.read_epochs": "skeeg.io.read_epochs",
    "skeeg.io._signal.Channels": "skeeg.io.formats._channels.ChannelChoice",
    "skeeg.pipelines._features.LogCorrelations": "skeeg.LogCorrelations",
    "skeeg.pipelines._features.RelativePower": "skeeg.pipelines._blocks.RelativePower",
}


def forwarder(old_module: str) -> Callable[[str], Any]:
    """Return a module's ``__getattr__``, which finds the names that have left it."""

    def find(name: str) -> Any:
        if f"{old_module}.{name}" not in MOVED:
            raise AttributeError(f"module {old_module!r} has no attribute {name!r}")
        module, _, new_name = MOVED[f"{old_module}.{name}"].rpartition(".")
        return getattr(import_module(module), new_name)

    return find


class _OldModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        known = any(old.rpartition(".")[0] == name for old in MOVED)
        return ModuleSpec(name, self) if known else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = forwarder(module.__name__)


sys.meta_path.append(_OldModules())  # last, so that a module that exists comes first
