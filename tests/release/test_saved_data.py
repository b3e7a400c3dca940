"""Cohorts and results saved by any release load in this one, and give what they gave then.

Each release adds its files to saved/ with: python -m tests.release.test_saved_data
The files of earlier releases are never rewritten.
"""

import contextlib
import dataclasses
import pickle
import shutil
import tempfile
import warnings
import zipfile
from itertools import chain
from pathlib import Path
from unittest import mock

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline

import skeeg
from skeeg import (
    coherence,
    correlation,
    datasets,
    dcca,
    evaluation,
    pipelines,
    preprocessing,
    ridge,
    stats,
)
from skeeg.io import load_cohort
from skeeg.pipelines import TemplateMatcher
from tests.io.files import NAMES, noise, write, write_csv

SAVED = Path(__file__).with_name("saved")


def each(kind):
    return pytest.mark.parametrize("path", sorted(SAVED.glob(f"*-{kind}.*")), ids=lambda p: p.stem)


@each("cohorts")
def test_saved_cohorts_read_their_signals(path, tmp_path, monkeypatch):
    shutil.unpack_archive(path, tmp_path)
    monkeypatch.chdir(tmp_path)  # the cohorts were saved with relative paths
    cases = joblib.load("cohorts.joblib")
    assert cases
    for name, (cohort, ends, features) in cases.items():
        for X in (cohort.recordings, pickle.loads(pickle.dumps(cohort)).recordings):
            np.testing.assert_allclose(ends_of(X), ends, rtol=1e-6, atol=1e-12, err_msg=name)
        X, y, groups = cohort
        found = skeeg.CorrelationVectors().fit_transform(X)
        np.testing.assert_allclose(found, features, atol=1e-6, err_msg=name)
        assert len(X) == len(y) == len(groups) == len(cohort.table) == len(set(X))
        assert repr(cohort) in cohort.summary()
        assert set(cohort.select(subject=groups[0]).groups) == {groups[0]}


@each("cleaned")
def test_saved_cleaned_recordings_are_cleaned_as_they_were(path, tmp_path, monkeypatch):
    shutil.unpack_archive(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    cases = joblib.load("cleaned.joblib")
    assert cases
    for cleaner, raw, cleaned, ends in cases:
        assert np.isnan(ends).any()
        for X in (cleaned, cleaner.transform(raw)):
            np.testing.assert_allclose(ends_of(X), ends, rtol=1e-6, atol=1e-12)


@each("results")
def test_saved_results_hold_what_they_held(path):
    cases = joblib.load(path)
    assert cases
    for result, kind, contents in cases:
        assert type(result).__name__ == kind
        assert repr(result)
        for name, expected in contents.items():
            found = as_saved(plain(getattr(result, name)), plain(expected))
            np.testing.assert_equal(found, plain(expected), err_msg=kind)
        if isinstance(result, tuple):  # unpacking still gives the same fields
            assert result._fields == tuple(contents)


def test_saved_evaluations_still_give_their_scores():
    found = {kind: result for result, kind, _ in joblib.load(SAVED / "0.1.0-results.joblib")}
    people, probes = found["ClassificationResult"], found["IdentificationResult"]
    recalls = [np.mean(people.predicted[people.y == label] == label) for label in set(people.y)]
    assert people.balanced_accuracy.value == pytest.approx(np.mean(recalls))
    assert people.auc.low <= people.auc.value <= people.auc.high
    hits = probes.subjects[probes.scores.argmax(axis=1)] == probes.y
    assert probes.rank(1).value == pytest.approx(hits.mean())
    assert probes.per_recording().cmc[-1] == 1
    assert 0 <= probes.eer.value <= 1


def ends_of(X):
    """The first and last samples of every epoch and channel."""
    return np.concatenate([recording.load()[..., [0, 1, -1]] for recording in X])


def save_cleaned(target):
    """A Cleaner, lazy recordings with a breach rhythm, and what it makes of them."""
    people = datasets.make_cohort(
        n_controls=2, n_patients=0, n_epochs=4, duration=2.0, sfreq=100.0, random_state=0
    )
    people.rest[:, :, 8] *= 4
    layout = {"sfreq": people.sfreq, "ch_names": people.ch_names}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for k, recording in enumerate(people.rest):
            np.save(f"a_{k}.npy", np.hstack(recording).astype(np.float32))
        raw = load_cohort("{label}_{subject}.npy", duration=2.0, verbose=0, **layout).recordings
        raw = [
            dataclasses.replace(x, source=dataclasses.replace(x.source, path=Path(f"a_{k}.npy")))
            for k, x in enumerate(raw)
        ]
        cleaner = preprocessing.Cleaner(on_invalid="raise").fit(raw)
        cleaned = cleaner.transform(raw)
        joblib.dump([(cleaner, raw, cleaned, ends_of(cleaned))], "cleaned.joblib")
        with zipfile.ZipFile(target, "x", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(Path().iterdir()):
                archive.write(path)


def plain(value):
    """A result as built-in types and arrays, which load without skeeg."""
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    return [plain(each) for each in value] if isinstance(value, list | tuple) else value


def as_saved(found, saved):
    """Without the fields that results have gained since, which must be empty."""
    if isinstance(found, dict):
        assert not any(found[key] for key in found.keys() - saved.keys())
        return {key: as_saved(found[key], each) for key, each in saved.items()}
    if isinstance(found, list):
        return [as_saved(*both) for both in zip(found, saved, strict=True)]
    return found


def results():
    people = datasets.make_cohort(
        n_controls=5, n_patients=5, n_epochs=1, duration=1.0, sfreq=100.0, random_state=0
    )
    vectors = skeeg.CorrelationVectors()
    study = make_pipeline(vectors, LogisticRegression()), people.rest, people.y, people.subjects
    grid = {"logisticregression__C": [0.1, 1.0]}
    classified = evaluation.evaluate_classification(*study, cv=2, param_grid=grid, inner_cv=2)
    matcher = make_pipeline(vectors, TemplateMatcher())
    pair = datasets.make_coupled_oscillators(n_epochs=3, duration=3.0, sfreq=100.0, random_state=0)
    r = np.tanh(np.random.default_rng(0).normal(0.3, 0.4, 100))
    return [
        classified,
        classified.auc,
        evaluation.permutation_test(*study, n_permutations=19, cv=2),
        evaluation.evaluate_identification(
            matcher, people.rest, people.subjects, people.task, people.subjects
        ),
        datasets.make_cohort(n_controls=1, n_patients=1, n_epochs=1, duration=1.0, random_state=0),
        coherence.coherence_spectrum(pair, sfreq=100),
        coherence.sensitivity(pair, sfreq=100),
        correlation.fit_beta_mixture(r),
        correlation.beta_goodness_of_fit(r, n_resamples=19, random_state=0),
        dcca.fluctuations(pair),
        dcca.fluctuations(pair).f,
        dcca.track_scaling(pair[0], window=2.0, sfreq=100),
        ridge.scalogram(pair[0, 0], sfreq=100, band=(6, 14), n_freqs=4),
        ridge.ridges(pair[0, 0], sfreq=100, band=(6, 14), n_freqs=4),
        ridge.phase_histogram(pair, sfreq=100, band=(6, 14), n_freqs=4),
    ]


def analyses():
    people = datasets.make_cohort(
        n_controls=6, n_patients=6, n_epochs=2, duration=1.0, sfreq=100.0, random_state=0
    )
    rest, task, y, ids = people.rest[:, :, :4], people.task[:, :, :4], people.y, people.subjects
    vectors, visits = skeeg.CorrelationVectors(), (np.concatenate([rest, task]), np.tile(ids, 2))
    model, matcher = (make_pipeline(vectors, last) for last in (Ridge(), TemplateMatcher()))
    classifier = make_pipeline(vectors, LogisticRegression())
    audit = evaluation.audit_confounds(rest, y, ids, sfreq=100, cv=2)
    classified = evaluation.evaluate_classification(classifier, rest, y, ids, cv=2)
    return [
        audit,
        evaluation.compare_models({"EEG": classified, "confounds": audit}),
        evaluation.evaluate_regression(model, rest, np.arange(12.0), ids, cv=2, n_repeats=2),
        evaluation.evaluate_identification(matcher, rest, ids, task, ids, false_accept_rate=0.3),
        evaluation.evaluate_clustering(
            pipelines.make_clustering_pipeline(sfreq=100), *visits, n_resamples=3
        ),
        pipelines.explain(classifier.fit(rest, y), rest),
        stats.compare_groups(vectors, rest, y, ids, n_permutations=99, random_state=0),
        stats.reliability(vectors, *visits),
        preprocessing.signal_quality(rest, sfreq=100),
        preprocessing.Cleaner(sfreq=100).fit(rest).report(rest),
    ]


def manifest_cohorts():
    files = ["a.edf", "b.vhdr", "c.set", "d_raw.fif", "e.csv"]
    marks = [(0, 5, "rest"), (6.2, 0.5, "BAD_move")]
    for seed, file in enumerate(files[:4]):
        write(Path(file), noise(5, 800, seed), [*NAMES, "EEG T3-REF", "ECG"], marks=marks)
    columns = dict(zip(NAMES, noise(3, 800, 4), strict=True))
    write_csv(Path("e.csv"), {"time": np.arange(800) / 100} | columns)
    rows = {"path": [*files, "absent.edf"], "subject": list("112345"), "label": list("xxyxyy")}
    write_csv(Path("cohort.csv"), rows | {"visit": [1, 2, 1, 1, 1, 1], "age": range(20, 26)})
    filters = {"band": (4, 30), "notch": 25, "resample": 80, "reject": 1e-3, "max_epochs": 1}
    choices = {"channels": ["T7", "C3"], "annotations": "rest", "subject": [1, 2, 3]}
    for name, options in {
        "plain": {},
        "epochs": {"level": "epoch", "target": "subject"},
        "filtered": filters | {"subject": [1, 3, 4]},
        "chosen": choices | {"target": "age"},
        "text": {"subject": 4, "sfreq": 100, "unit": "mV"},
        "referenced": {"subject": [1, 2], "reference": "average", "overlap": 0.5},
        "trials": {"subject": [1, 2], "events": "rest", "tmin": 0.5},
    }.items():
        yield name, load_cohort("cohort.csv", duration=2.0, skip_unusable=True, **options)


def folder_cohorts():
    for seed, group in enumerate("xy"):
        Path("folders", group).mkdir(parents=True)
        np.save(f"folders/{group}/{group}1.npy", noise(3, 400, 40 + seed))
    options = {"sfreq": 100, "ch_names": NAMES, "unit": "uV", "duration": 2.0}
    yield "folders", load_cohort("folders", **options)
    yield "pattern", load_cohort("folders/{label}/{subject}.npy", **options)


def bids_cohorts():
    for person in (1, 2):
        stem = f"bids/sub-0{person}/ses-1/eeg/sub-0{person}_ses-1_task-rest"
        Path(stem).parent.mkdir(parents=True)
        write(Path(f"{stem}_eeg.edf"), noise(3, 800, 10 + person))
        Path(f"{stem}_events.tsv").write_text("onset\tduration\ttrial_type\n1\t5\tclosed\n")
        Path(f"{stem}_channels.tsv").write_text("name\ttype\tstatus\nFp1\tEEG\tbad\n")
    Path("bids/participants.tsv").write_text("participant_id\tg\nsub-01\t0\nsub-02\t1\nsub-03\t1\n")
    for level in ("recording", "epoch"):
        yield (
            f"bids {level}",
            load_cohort("bids", target="g", level=level, duration=2.0, annotations="closed"),
        )


def public_cohorts():
    """The fetchers, on simulated files that are named and laid out as the published ones."""
    Path("public").mkdir()
    for seed, file in enumerate(["Subject00_1", "Subject00_2", "S001R01", "S001R02"]):
        write(Path(f"public/{file}.edf"), noise(3, 640, 20 + seed), sfreq=128.0)
    for seed, group in enumerate(["norm", "sch"]):
        values = np.resize(noise(1, 211, 30 + seed).round(), 16 * 7680)  # repeats, to stay small
        with zipfile.ZipFile(f"public/{group}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"{group}{seed}.eea", "\n".join(map(str, values)))
    yield "eegmat", datasets.fetch_eegmat("public")
    yield "eegmmidb", datasets.fetch_eegmmidb("public", level="epoch")
    yield "moscow", datasets.fetch_moscow("public", max_epochs=2)


def stay_relative(path):
    """BrainVision's companions are opened from another folder, and their paths are not saved."""
    return path.resolve() if path.suffix in (".eeg", ".vmrk") else path


def save_cohorts(archive):
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        warnings.catch_warnings(action="ignore"),
        # Paths stay relative, FIF files name no machine, and tables load in any pandas.
        mock.patch.multiple(Path, absolute=stay_relative, cwd=Path),
        mock.patch("uuid.getnode", return_value=0),
        pd.option_context("future.infer_string", False),
    ):
        kinds = manifest_cohorts(), folder_cohorts(), bids_cohorts(), public_cohorts()
        cases = {
            name: (c, ends_of(c.recordings), skeeg.CorrelationVectors().fit_transform(c.recordings))
            for name, c in chain(*kinds)
        }
        joblib.dump(cases, "cohorts.joblib")
        with zipfile.ZipFile(archive, "x", zipfile.ZIP_DEFLATED) as files:
            for file in sorted(Path().rglob("*.*")):
                files.write(file)


if __name__ == "__main__":
    save_cohorts(SAVED / f"{skeeg.__version__}-cohorts.zip")
    save_cleaned(SAVED / f"{skeeg.__version__}-cleaned.zip")
    with (SAVED / f"{skeeg.__version__}-results.joblib").open("xb") as file:
        stored = [(r, type(r).__name__, plain(r)) for r in (*results(), *analyses())]
        joblib.dump(stored, file, compress=9)
