"""From what MNE has opened, from a file or in memory, to its contents."""

from collections.abc import Sequence
from functools import lru_cache
from importlib.metadata import version
from typing import Any

import numpy as np

from skeeg._data.positions import known_positions
from skeeg._data.scalp_channels import Declared
from skeeg.io._limits import check_channel_count
from skeeg.io._messages import quiet_mne
from skeeg.io.formats._marks import Mark, marks_of, trial_marks
from skeeg.io.formats._signal import Contents, Positions, numbered_if_repeated

_HEAD_RADIUS = 0.095  # metres
# Other readers of MNE may give a span other values than the whole, as with EDF of mixed rates.
_EXACT_IN_SPANS = ("Raw", "RawBrainVision", "RawEEGLAB", "Epochs", "EpochsFIF")


def read_memory(opened: Any) -> Contents:
    """Describe a Raw or Epochs of the user's, which is left as it is."""
    kind = type(opened).__name__.removesuffix("Array")
    contents = from_mne(opened, typed=kind in ("Raw", "Epochs", "EpochsFIF"))
    if not opened.preload and kind not in _EXACT_IN_SPANS:
        read = contents.read
        whole = lru_cache(1)(lambda rows: read(list(rows), 0, contents.n_times))
        contents.read = lambda rows, start, stop: whole(tuple(rows))[:, start:stop].copy()
    return contents


def from_mne(
    opened: Any, *, unit: float = 1.0, typed: bool = False, labels: Sequence[str] | None = None
) -> Contents:
    """Describe a Raw, or Epochs laid end to end.

    MNE has converted the EEG from ``unit``. Unless the format is ``typed``, the type "eeg" is only
    MNE's default. ``labels`` replace MNE's names, and may leave out the last channels.
    """
    info, sfreq = opened.info, opened.info["sfreq"]
    check_channel_count(info["nchan"])
    labels = numbered_if_repeated(opened.ch_names if labels is None else labels)
    label_of = dict(zip(opened.ch_names, labels, strict=False))
    types = dict(zip(labels, opened.get_channel_types(), strict=False))
    eeg: Declared = True if typed else None
    kinds: dict[str, Declared] = {"eeg": eeg, "csd": True, "misc": "misc"}
    with quiet_mne() as mne:
        opened, notes = _projected(opened, {n for n in label_of if types[label_of[n]] == "eeg"})
        has_trials = isinstance(opened, mne.BaseEpochs)
        if has_trials and not opened.preload:  # loading drops rejected trials in place
            opened = opened.copy().load_data()
        marks = (
            _marks_of_trials(opened)
            if has_trials
            else marks_of(opened.annotations, opened.first_time)
        )

    length = len(opened.times) if has_trials else int(opened.n_times)

    def read(rows: list[int], start: int, stop: int) -> np.ndarray:
        with quiet_mne():
            if has_trials:
                first = start // length
                trials = opened.get_data(rows, item=slice(first, -(-stop // length)))
                data = np.concatenate(trials, axis=1)[
                    :, start - first * length : stop - first * length
                ]
            else:
                data = opened.get_data(rows, start, stop)
        if np.iscomplexobj(data):
            raise ValueError("its samples are complex numbers. Give the real signal.")
        # MNE may hand out a view of its own array.
        return np.require(data, float, "O")

    averaged = any(p["desc"].startswith("Average EEG reference") for p in info["projs"])
    if info["custom_ref_applied"] and "csd" not in types.values():
        notes.append("re-referenced in MNE, which does not record how")
    units = {label: 1.0 if kind == "stim" and typed else unit for label, kind in types.items()}
    return Contents(
        labels=labels,
        sfreq=sfreq,
        n_times=length * len(opened) if has_trials else length,
        read=read,
        units=dict(units),
        scaled=units,
        kinds={label: kinds.get(kind, False) for label, kind in types.items()},
        triggers=[label for label, kind in types.items() if kind == "stim"],
        marks=[m._replace(channels=tuple(label_of.get(n, n) for n in m.channels)) for m in marks],
        bads=[label_of[name] for name in info["bads"] if name in label_of],
        positions=in_metres({n: ch["loc"][:3] for n, ch in zip(labels, info["chs"], strict=False)}),
        references=dict.fromkeys(labels, "average") if averaged else {},
        csd="csd" in types.values(),
        notes=notes,
    )


def in_metres(points: dict[str, Any]) -> Positions:
    """Keep the positions that are known. Those on a sphere of radius 1 get a head's size."""
    known = known_positions(points)
    radius = np.median([np.linalg.norm(point) for point in known.values()]) if known else 0
    scale = _HEAD_RADIUS / radius if radius > 0.5 else 1.0
    return {name: tuple((point * scale).tolist()) for name, point in known.items()}


def reader(mne: Any, name: str) -> Any:
    """Return one of MNE's readers that its oldest supported version lacks."""
    if not hasattr(mne.io, name):
        raise ImportError(
            f"This format needs mne.io.{name}, which MNE {version('mne')} lacks. "
            "Run: pip install --upgrade mne"
        )
    return getattr(mne.io, name)


def _projected(opened: Any, eeg: set[str]) -> tuple[Any, list[str]]:
    """Apply the projectors that wait to be applied to the EEG, as ``mne.Epochs`` does."""
    waiting = [
        projector["desc"]
        for projector in opened.info["projs"]
        if not projector["active"] and not eeg.isdisjoint(projector["data"]["col_names"])
    ]
    notes = [f"projector {name!r} applied" for name in waiting]
    return opened.copy().apply_proj() if waiting else opened, notes


def _marks_of_trials(epochs: Any) -> list[Mark]:
    sfreq, n_times = epochs.info["sfreq"], len(epochs.times)
    name_of = {code: name for name, code in epochs.event_id.items()}
    names = [str(name_of[code]) for code in epochs.events[:, 2]]
    marks, length = trial_marks([n_times] * len(names), sfreq, names, -epochs.tmin), n_times / sfreq
    if epochs.annotations is None or not len(epochs.annotations):
        return marks
    # MNE lists each trial's annotations without their channels.
    channels = {(m.name, m.duration): m.channels for m in marks_of(epochs.annotations)}
    for mark in marks_of(epochs.annotations):
        seen = channels[mark.name, mark.duration]
        channels[mark.name, mark.duration] = seen and mark.channels and (*seen, *mark.channels)
    for k, inside in enumerate(epochs.get_annotations_per_epoch()):
        for onset, duration, name, *_ in inside:
            start, stop = np.clip(np.array([0, duration]) + onset - epochs.tmin, 0, length).tolist()
            # An event is known from its own trial, and may show in its neighbours as well.
            if name not in epochs.event_id and start < length and (stop > start or not duration):
                concerned = channels.get((name, duration), ())
                marks.append(Mark(k * length + start, stop - start, str(name), concerned))
    return marks
