"""A readable stand-in for OpenNeuro ds003522: its real sidecars with generated signals."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import savemat
from scipy.signal import lfilter


def build(sidecars_dir, out_dir, *, n_people=4, sfreq=100.0, whole=False, seed=0):
    """Write the dataset into ``out_dir`` and return its path.

    The signals are noise with one mixture for each person and no difference between groups.
    ``participants.tsv`` is copied whole. People beyond the four with sidecars are the table's next
    rows, each with the first recording's sidecars. Unless ``whole``, a recording ends just after
    its first eyes-closed minute, which keeps it to a few megabytes.
    """
    sidecars_dir, out_dir = Path(sidecars_dir), Path(out_dir)
    out_dir.mkdir(parents=True, exist_ok=True)
    for name in ("dataset_description.json", "participants.json", "participants.tsv"):
        shutil.copyfile(sidecars_dir / name, out_dir / name)
    real = sorted(folder.name for folder in sidecars_dir.glob("sub-*"))
    listed = _read(sidecars_dir / "participants.tsv")["participant_id"]
    people = [*real, *(name for name in listed if name not in real)][:n_people]
    for number, person in enumerate(people):
        rng = np.random.default_rng([seed, number])
        mixture = rng.standard_normal((65, 12))
        model = person if person in real else real[0]
        for sidecar in sorted((sidecars_dir / model).rglob("*_eeg.json")):
            stem = sidecar.relative_to(sidecars_dir).as_posix().removesuffix("eeg.json")
            target = out_dir / stem.replace(model, person)
            _recording(sidecars_dir / stem, target, mixture, sfreq, whole, rng)
    return out_dir


def _read(path):
    return pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)


def _recording(source, target, mixture, sfreq, whole, rng):
    target.parent.mkdir(parents=True, exist_ok=True)
    about = json.loads(Path(f"{source}eeg.json").read_text())
    events = _read(f"{source}events.tsv")
    onsets = events["onset"].astype(float)
    closed = onsets[events["trial_type"].str.startswith("Eyes Closed")]
    seconds = about["RecordingDuration"] if whole or closed.empty else closed.iloc[59] + 2
    about |= {"RecordingDuration": seconds, "SamplingFrequency": sfreq}
    Path(f"{target}eeg.json").write_text(json.dumps(about))
    events[onsets < seconds].to_csv(f"{target}events.tsv", sep="\t", index=False)
    shutil.copyfile(f"{source}channels.tsv", f"{target}channels.tsv")

    names = _read(f"{source}channels.tsv")["name"].tolist()
    n_times = round(seconds * sfreq)
    sources = lfilter([1], [1, -0.9], rng.standard_normal((mixture.shape[1], n_times)))
    microvolts = mixture[: len(names)] @ sources + 5 * rng.standard_normal((len(names), n_times))
    samples = Path(f"{target}eeg.fdt")
    microvolts.T.astype("<f4").tofile(samples)
    header = {
        "data": samples.name,
        "nbchan": len(names),
        "pnts": n_times,
        "trials": 1,
        "srate": float(sfreq),
        "xmin": 0.0,
        "chanlocs": np.rec.fromarrays([names], names=["labels"]),
        "event": np.array([]),
    }
    savemat(samples.with_suffix(".set"), {"EEG": header}, appendmat=False)
