"""The module paths that saved objects name: public ones for new objects, and old ones.

A pickle names each class by its module, private or not, and estimators written for 0.1.0 import
from three private modules. When such a module moves, add a line to `MOVED`.

`register` puts a stand-in for each old module into ``sys.modules``. That is the only place in which
``pickle`` looks for a module that has no file. A stand-in imports nothing until it is used.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# Each old module, and for each of its names the module that has it now.
MOVED = {
    "skeeg._core": {},
    "skeeg._core.bands": {"FittingBands": "skeeg._data.bands"},
    "skeeg._core.columns": {"Columns": "skeeg._data.columns", "Group": "skeeg._data.columns"},
    "skeeg._core.covariates": {"Encoding": "skeeg._data.covariates"},
    "skeeg._core.kernel": {"Kernel": "skeeg._engine.kernel"},
    "skeeg._core.lazy": {"Recording": "skeeg._data.lazy"},
    "skeeg._core.pairs": {"pair_products": "skeeg._data.pairs"},
    "skeeg._core.quality": {"SignalQuality": "skeeg._signal.quality"},
    "skeeg._core.tables": {
        "QuickImputer": "skeeg.pipelines._tables",
        "QuickNormalizer": "skeeg.pipelines._tables",
    },
    "skeeg._kernels.faults": {"Fault": "skeeg._signal.bad_channels"},
    "skeeg.io._cohort": {"Cohort": "skeeg.io", "Survey": "skeeg.io.cohorts._cohort"},
    "skeeg.io._epochs": {"Report": "skeeg.io.cutting._report"},
    "skeeg.io._load": {"load_cohort": "skeeg.io"},
    "skeeg.io._read": {"FileSource": "skeeg.io.cutting._source", "read_epochs": "skeeg.io"},
    "skeeg.io._signal": {"Channels": "skeeg.io.formats._channels"},
    "skeeg.pipelines._features": {
        "LogCorrelations": "skeeg",
        "RelativePower": "skeeg",
    },
}
RENAMED = {"Channels": "ChannelChoice", "RelativePower": "BandPower"}


class _MovedModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in MOVED[self.__name__]:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(import_module(MOVED[self.__name__][name]), RENAMED.get(name, name))


def register() -> None:
    for name in MOVED:
        module = sys.modules[name] = _MovedModule(name)
        module.__path__ = []  # so that the import system takes skeeg._core for a package


def publish(module: str) -> None:
    """Have the classes that a public module exports name it as theirs, and so in new pickles."""
    namespace = vars(sys.modules[module])
    for name in namespace["__all__"]:
        if isinstance(namespace[name], type):
            namespace[name].__module__ = module
