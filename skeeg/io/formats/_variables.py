"""Find the signal, its rate, its names and its axes among a file's variables."""

import re
from functools import partial
from typing import Any

import numpy as np

from skeeg._data.sites import is_site
from skeeg._data.units import volts_per
from skeeg._utils.text import listing
from skeeg.io._limits import check_channel_count, check_rate
from skeeg.io._options import Options
from skeeg.io.formats._marks import trial_marks
from skeeg.io.formats._signal import Contents, numbered_if_repeated
from skeeg.io.formats._triggers import holds_codes

# These match a name in lower case and without underscores.
_SIGNAL = re.compile(r"(?:eeg|raw)?(?:data|signals?)|eeg|trial")
_RATE = re.compile(
    r"fs|sr|s(?:rate|freq)|fsample|(?:sampl(?:e|ing))?rate|sampl(?:e|ing)freq(?:uency)?"
)
_NAMES = re.compile(
    r"(?:ch|chan|channel|electrode)?(?:names?|labels?)|chans|channels?|electrodes|clab"
)
_OF_ANYTHING = re.compile(r"names?|labels?")  # of channels, or else of trials or samples
_NUMBERED = re.compile(r"(?:e|eeg|ch|chan|channel)[\W_]*\d+", re.IGNORECASE)
_UNIT = re.compile(r"units?|chanunit")
_LONGER = 4  # by this factor an axis must exceed the others to pass for time


def from_variables(variables: dict[str, Any], options: Options) -> Contents:
    """Make contents of a file's variables, in which None stands for pickled objects."""
    name = _signal_name(variables, options.variable)
    rates, names, units = (_near(variables, name, kind) for kind in (_RATE, _NAMES, _UNIT))
    sfreq = _rate(rates, options)
    lists = {key: texts for key, value in names.items() if (texts := _texts(value))}
    counts = {len(texts) for key, texts in lists.items() if _surely_channels(key, texts)}
    counts = counts or {len(options.ch_names or ())}
    # FieldTrip's structure has a cell of trials, each with a row for each channel.
    fieldtrip = _own(name) == "trial" and any(_own(key) == "label" for key in lists)
    trials = _trials(variables[name], counts, options.orientation, fieldtrip)

    count = len(trials[0])
    check_channel_count(count)
    fitting = [key for key, texts in lists.items() if len(texts) == count and _distinct(texts)]
    named = max(fitting, key=lambda key: _surely_channels(key, lists[key]), default=None)
    labels = numbered_if_repeated(lists[named]) if named else [f"Ch{k + 1}" for k in range(count)]
    stated = next((t for t in map(_texts, units.values()) if len(t) in (1, count)), [""])
    used = {name, named, *rates, *units}
    notes = [] if named or options.ch_names else ["no channel names stated, so they are numbered"]
    if unused := [key for key in variables if key not in used]:
        notes.append(f"read {name!r}, and not {listing(map(repr, unused))}")
    clocks, triggers = [], []
    if not options.ch_names:
        numbered = [k for k, label in enumerate(labels) if _NUMBERED.fullmatch(label)]
        clocks = [labels[k] for k in numbered if _is_clock(trials[0][k])]
        triggers = [labels[k] for k in numbered if holds_codes([trial[k] for trial in trials])]
    if len({*clocks, *triggers}) == count:
        clocks, triggers = [], []
    if clocks:
        notes.append(f"{listing(clocks)} only ever rises, so it is a time or a count and not EEG")
    if triggers:
        notes.append(f"{listing(triggers)} holds only codes, so it is a trigger and not EEG")
    leads = (
        _leads(variables.get(name.removesuffix("trial") + "time"), len(trials)) if fieldtrip else 0
    )
    lengths = [trial.shape[1] for trial in trials]
    return Contents(
        labels=labels,
        sfreq=sfreq,
        n_times=sum(lengths),
        read=partial(_read, trials, np.cumsum([0, *lengths])),
        units=dict(zip(labels, map(volts_per, stated * count), strict=False)),
        kinds=dict.fromkeys(clocks + triggers, False),
        triggers=triggers,
        marks=trial_marks(lengths, sfreq, leads=leads) if len(trials) > 1 else [],
        notes=notes,
    )


def _read(
    trials: list[np.ndarray], edges: np.ndarray, rows: list[int], start: int, stop: int
) -> np.ndarray:
    """Read from the trials laid end to end; trial k starts at ``edges[k]``."""
    inside = range(np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop))
    pieces = [trials[k][rows, max(start - edges[k], 0) : stop - edges[k]] for k in inside]
    return np.concatenate(pieces, axis=1, dtype=float)


def _own(name: str) -> str:
    return name.rpartition(".")[2].casefold().replace("_", "")


def _distinct(texts: list[str]) -> bool:
    return len(set(texts)) > len(texts) / 2


def _surely_channels(name: str, texts: list[str]) -> bool:
    """Tell the names of channels from those of trials or samples, which must not pick the axis."""
    if not _distinct(texts):
        return False
    known = (is_site(text) or _NUMBERED.fullmatch(text) for text in texts)
    return not _OF_ANYTHING.fullmatch(_own(name)) or any(known)


def _is_clock(row: np.ndarray) -> bool:
    """Tell whether a row rises from each sample to the next. In EEG its start settles that."""
    return len(row) > 50 and all((part[1:] > part[:-1]).all() for part in (row[:50], row))


def _size(value: Any) -> int:
    """Count the real numbers in an array or a cell of matrices; 0 for anything else."""
    if isinstance(value, list):
        sizes = [
            _size(item) if np.ndim(item) == 2 else 0 for item in value if hasattr(item, "ndim")
        ]
        return sum(sizes) if len(sizes) == len(value) and all(sizes) else 0
    return value.size if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" else 0


def _signal_name(variables: dict[str, Any], wanted: str | None) -> str:
    sizes = {name: size for name, value in variables.items() if (size := _size(value)) > 1}
    if wanted in sizes:
        return wanted
    # A variable may be a structure, of which only one field is large.
    found = {n: size for n, size in sizes.items() if wanted is None or n.startswith(f"{wanted}.")}
    if not found:
        what = "" if wanted is None else f" called {wanted!r}"
        pickled = [name for name, value in variables.items() if value is None]
        why = f" Python objects ({listing(pickled)}) are never unpickled." if pickled else ""
        remedy = f"Choose variable= from {listing(sizes)}" if sizes else "Save the signal as one"
        raise ValueError(f"it has no array of real numbers{what}.{why} {remedy}.")
    matrices = {n: size for n, size in found.items() if getattr(variables[n], "ndim", 2) > 1}
    found = matrices if 20 * max(matrices.values(), default=0) >= max(found.values()) else found
    rivals = [name for name, size in found.items() if 20 * size >= max(found.values())]
    usual = [name for name in rivals if _SIGNAL.fullmatch(_own(name))]
    if len(rivals) > 1 and len(usual) != 1:
        raise ValueError(f"any of {listing(rivals)} could be the signal. Choose with variable=.")
    return (usual or rivals)[0]


def _near(variables: dict[str, Any], signal: str, kind: re.Pattern[str]) -> dict[str, Any]:
    """Return the variables of a kind from the innermost structure round the signal that has any."""
    found = {name: value for name, value in variables.items() if kind.fullmatch(_own(name))}
    levels = signal.split(".")[:-1]
    for depth in range(len(levels), -1, -1):
        prefix = "".join(f"{level}." for level in levels[:depth])
        within = {name: value for name, value in found.items() if name.startswith(prefix)}
        direct = {name: value for name, value in within.items() if name.count(".") == depth}
        # At the top, other structures may be other recordings.
        if direct or (within and depth == len(levels)):
            return direct or within
    return {}


def _texts(value: Any) -> list[str]:
    items = value.ravel().tolist() if isinstance(value, np.ndarray) else value
    items = [
        item.decode("latin-1") if isinstance(item, bytes) else item
        for item in (items if isinstance(items, list) else [items])
    ]
    return [item.strip() for item in items] if all(isinstance(i, str) for i in items) else []


def _rate(stated: dict[str, Any], options: Options) -> float:
    numbers = (np.ravel(value) for value in stated.values() if not isinstance(value, list))
    rates = {float(n[0]) for n in numbers if n.size == 1 and n.dtype.kind in "iuf"}
    rates = {rate for rate in rates if rate > 0}  # 0 and NaN stand for a rate that is not known
    if len(rates) > 1 and options.sfreq not in rates:
        raise ValueError(f"it states rates of {sorted(rates)} Hz. Pass the EEG's as sfreq=.")
    sfreq = rates.pop() if len(rates) == 1 else options.sfreq
    if sfreq is None:
        names = "" if options.ch_names else ", and any names that it lacks as ch_names="
        raise ValueError(f"it states no sampling rate. Pass sfreq= in Hz{names}.")
    check_rate(sfreq)
    return sfreq


def _trials(
    value: Any, counts: set[int], orientation: tuple[str, ...] | None, fieldtrip: bool
) -> list[np.ndarray]:
    """Return the signal as trials of shape (n_channels, n_times); a recording is one trial."""
    if not isinstance(value, list) and value.ndim == 1:
        return [value[None]]
    arrays = value if isinstance(value, list) else [value]
    if arrays[0].ndim > 3 or (orientation and len(orientation) != arrays[0].ndim):
        raise ValueError(
            f"its array has shape {arrays[0].shape}. It must have an axis of channels, one of "
            "times and at most one of trials, which orientation= names in order."
        )
    axes = orientation or (("channels", "times") if fieldtrip else _axes(arrays[0].shape, counts))
    order = [axes.index(axis) for axis in ("trials", "channels", "times") if axis in axes]
    trials = [array.transpose(order) for array in arrays]
    if len({len(trial) for trial in trials}) > 1:
        raise ValueError("its trials differ in their number of channels. Check orientation=.")
    return list(trials[0]) if len(axes) == 3 else trials


def _axes(shape: tuple[int, ...], counts: set[int]) -> tuple[str, ...]:
    """Tell the axes by the number of names and by their lengths, where that leaves no doubt."""
    channels = [axis for axis, n in enumerate(shape) if n in counts]
    others = sorted((a for a in range(len(shape)) if [a] != channels), key=shape.__getitem__)
    clear = len(others) == 1 or shape[others[-1]] >= _LONGER * shape[others[-2]]
    if not clear or len(others) == 3:
        example = "'times', 'channels'" if len(shape) == 2 else "'trials', 'channels', 'times'"
        raise ValueError(
            f"its array has shape {shape}, which does not tell the axes apart. Name them in "
            f"order, as in orientation=({example})."
        )
    short = "channels" if len(shape) == 2 else "trials"
    roles = {others[0]: short, others[-1]: "times"}
    return tuple(roles.get(axis, "channels") for axis in range(len(shape)))


def _leads(times: Any, n_trials: int) -> Any:
    """Return the time from the start of each of FieldTrip's trials to its event."""
    known = isinstance(times, list) and len(times) == n_trials
    return [-float(np.ravel(axis)[0]) for axis in times] if known else 0.0
