"""The sections for the record: the cohort, the warnings, and how to repeat the study."""

import platform
from collections.abc import Iterator
from dataclasses import fields
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np
from sklearn import config_context

import skeeg
from skeeg._data.pooling import median
from skeeg._signal.quality import SignalQuality
from skeeg._utils.text import listing
from skeeg.io.cohorts._inventory import short_names
from skeeg.io.cohorts._summary import _contents, _files, _findings
from skeeg.report._analysis import QUALITY, Analysis
from skeeg.report._blocks import Bullets, Code, Table, Text
from skeeg.report._design import Design
from skeeg.report._results import gap

_LIBRARIES = "numpy scipy scikit-learn numba PyWavelets joblib mne pandas matplotlib Jinja2"


def people(design: Design) -> str:
    """The cohort in a line."""
    line = f"{design.n_people} people"
    if design.kind == "classification":
        line += f": {listing((f'{n} labelled {k!r}' for k, n in design.sizes.items()), 6)}"
    elif design.kind == "regression":
        line += f", with values from {design.y.min():g} to {design.y.max():g}"
    return line


def cohort(found: Analysis) -> Iterator[Any]:
    loaded, quality = found.design.cohort, found.quality
    yield Text(f"{people(found.design)}.")
    faults = list(quality.findings().values()) if quality is not None else []
    if loaded is not None:
        first = loaded.recordings[0]
        size = (
            f"{loaded.table['path'].nunique()} recordings of {len(loaded.ch_names)} channels at "
            f"{loaded.sfreq:g} Hz, in epochs of {first.n_times / loaded.sfreq:g} s"
        )
        yield Bullets([size, *_contents(loaded)])
        faults = [finding.text for finding in _findings(loaded)]
    elif quality is not None:
        yield Text(f"{len(quality.recordings)} samples of {listing(quality.ch_names, 32)}.")
    if quality is None:
        yield gap(found, QUALITY, "The check of signal quality")
    else:
        yield Text("What needs attention:" if faults else "Nothing in the signals needs attention.")
        yield Bullets(faults)
        yield _quality(found.design, quality)
    if loaded is not None and loaded.skipped:
        names = short_names(loaded.skipped)
        rows = [[names[p], why.replace(p, Path(p).name)] for p, why in loaded.skipped.items()]
        yield Table("Recordings that were skipped", ["Recording", "Reason"], rows, file="skipped")


def _quality(design: Design, quality: SignalQuality) -> Table:
    columns: dict[str, Any] = {"Recording": quality.recordings}
    if design.cohort is not None and design.cohort.quality is not None:
        files, reports = _files(design.cohort)
        columns = {"Recording": list(reports), "Person": files["subject"].tolist()}
        if (
            design.enrolment is None
            and design.cohort.table.groupby("path")["label"].nunique().max() == 1
        ):
            columns["Label"] = files["label"].tolist()
    unit, scale = (" (µV)", 1e6) if quality.in_volts.all() else ("", 1.0)
    columns |= {
        "Epochs": quality.n_epochs,
        "Spoilt epochs": [len(epochs) for epochs in quality.artefact_epochs],
        f"Amplitude{unit}": scale * median(quality.amplitude, 1),
        f"Hum{unit}": scale * median(quality.hum, 1),
        f"Drift{unit}": scale * median(quality.drift, 1),
        "Noisy channels": np.sum(quality.noisy > 0.5, axis=1),
        "Flat channels": np.sum(quality.flat > 0.5, axis=1),
        "Reference": quality.reference,
    }
    return Table.of("Signal quality by recording", columns, file="quality", shown=500, folded=True)


def warnings(found: Analysis) -> Iterator[Any]:
    lines, loaded = [], found.design.cohort
    if loaded is not None:
        lines += [f"Loading: {finding.text}" for finding in _findings(loaded) if finding.doubtful]
    for part, text, meaning, _ in found.journal.remarks.values():
        lines.append(f"{part}: {meaning} ({text})" if meaning else f"{part}: {text}")
    said = "Each is listed once, under the part of the work that gave it first."
    yield Text(said if lines else "There were none.")
    yield Bullets(lines)
    if loaded is not None:  # the summary has room for the commonest only
        reports = _files(loaded)[1].items()
        rows = [[name, text] for name, own in reports for text in (*own.warnings, *own.notes)]
        yield Table("Every remark on a file", ["File", "Remark"], rows, "remarks", 500, folded=True)


def settings(found: Analysis) -> Iterator[Any]:
    design = found.design
    chosen = {"kind": design.kind, "random_state": design.running["random_state"]}
    if design.enrolment is None:
        given = isinstance(design.cv, list)
        chosen["cv"] = f"{len(design.cv)} given splits" if given else design.cv
        chosen["n_repeats"] = design.n_repeats
    chosen["positive"] = design.positive
    chosen["covariates"] = design.audited and list(design.audited.columns)
    yield _pairs("Evaluation", chosen | design.layout)
    if design.param_grid is not None:
        yield _searched(found.result)
    if design.cohort is not None:
        first: Any = design.cohort.recordings[0]
        options = first.source.options
        read = {f.name: getattr(options, f.name) for f in fields(options) if f.name[0] != "_"}
        level = "recording" if first.epoch is None else "epoch"
        yield _pairs("Reading the files (load_cohort)", {"level": level} | read)
        files, reports = _files(design.cohort)
        columns = {"File": list(reports)} | {
            name: column.tolist()
            for name, column in files.filter(["subject", "label", "visit", "condition"]).items()
            if column.notna().any()
        }
        columns["Checksum of the epochs"] = [report.fingerprint for report in reports.values()]
        yield Table.of("Files", columns, file="files", shown=500, folded=True)
    with config_context(print_changed_only=True):
        yield Code("The model", _described(design.model))
    rows = [
        [name, repr(value)]
        for name, value in design.model.get_params().items()
        if not _holds_estimators(value)
    ]
    yield Table("Every parameter", ["Parameter", "Value"], rows, file="parameters", folded=True)
    versions = {"skeeg": skeeg.__version__, "Python": platform.python_version()}
    versions |= {name: _version(name) for name in _LIBRARIES.split()}
    known = listing((f"{name} {number}" for name, number in versions.items() if number), 20)
    yield Text(f"Versions: {known}, on {platform.system()} {platform.machine()}.")


def _searched(result: Any) -> Table:
    """Each setting of the search, with how often it was chosen and its score in the search."""
    search, chosen = result.search_results, list(map(repr, result.best_params))
    [key] = (key for key in search if key.startswith("mean_test_"))
    rows = []
    for at in np.argsort(-search[key], kind="stable"):
        params = search["params"][at]
        setting = ", ".join(f"{name}={value!r}" for name, value in params.items())
        rows.append([setting, chosen.count(repr(params)), float(search[key][at])])
    score = key.removeprefix("mean_test_").replace("_", " ").capitalize()
    return Table("The search", ["Setting", "Folds that chose it", score], rows, file="search")


def _pairs(heading: str, values: dict[str, Any]) -> Table:
    rows = [[name, repr(value)] for name, value in values.items() if value is not None]
    return Table(heading, ["Setting", "Value"], rows)


def _described(model: Any) -> str:
    try:
        return str(model.__repr__(N_CHAR_MAX=20_000))
    except TypeError:  # a class with a repr of its own
        return repr(model)


def _holds_estimators(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_estimators, value))
    return hasattr(value, "get_params")


def _version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:
        return ""
