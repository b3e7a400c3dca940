"""What a cohort gives: an array, a table of features, its quality and its summary."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import CorrelationVectors
from skeeg.io import load_cohort
from skeeg.io.cohorts import _survey
from tests.io.files import noise, write

SITES = ["Fp1", "F3", "C3", "C4", "P3", "O1"]


@pytest.fixture
def load(tmp_path):
    """Load four people's noise, after ``change(k, microvolts)`` has altered each file."""

    def load_changed(change=lambda k, data: None, **options):
        for k in range(4):
            data = noise(6, 1200, seed=k)
            settings = {"microvolts": data, "names": SITES} | (change(k, data) or {})
            write(tmp_path / f"{'xy'[k % 2]}{k}.fif", **settings)
        return load_cohort(tmp_path / "{label:l}{subject:d}.fif", **options)

    return load_changed


@pytest.fixture
def reads(monkeypatch):
    paths, read = [], _survey.read_file
    monkeypatch.setattr(_survey, "read_file", lambda p, o: paths.append(p) or read(p, o))
    return paths


def test_signals_as_an_array(load):
    expected = np.array([np.split(noise(6, 1200, k), 3, axis=1) for k in (0, 2, 1, 3)]) * 1e-6
    assert_allclose(load().to_array(), expected)
    assert_allclose(load(level="epoch").select(epoch=2).to_array(), expected[:, 2])
    with pytest.raises(ValueError, match="from 2 to 3 epochs.*max_epochs=2"):
        load(lambda k, data: {"microvolts": data[:, : 1200 - k]}).to_array()


def test_features_as_a_table(load):
    cohort = load(level="epoch")
    estimator = CorrelationVectors(pairs=[("C3", "C4")])
    frame = cohort.to_frame(estimator)
    assert list(frame) == ["subject", "label", "epoch", "r_C3-C4"]
    r = np.corrcoef(noise(6, 1200, 3)[2:4, 400:800])[0, 1]
    assert frame.iloc[10].tolist() == ["3", "y", 1, pytest.approx(r, abs=1e-6)]
    assert not hasattr(estimator, "pairs_")
    fitted = make_pipeline(estimator, StandardScaler()).fit(cohort.recordings)
    part = cohort.select(label="y").to_frame(fitted)
    assert_allclose(part["r_C3-C4"], fitted.transform(cohort.recordings)[6:, 0])


def test_quality_comes_with_the_one_read_and_follows_a_selection(load, reads):
    def change(k, data):
        data[3, :400] *= k != 1

    cohort = load(change)  # without a warning: a flat epoch is ordinary
    assert len(reads) == 4
    assert cohort.summary().splitlines()[1:3] == [
        "Needs attention:",
        "- Flat or missing signal (C4) in 1 of 4 recordings: y1.fif.",
    ]
    assert_allclose(cohort.select(label="y").quality.flat[:, 3], [1 / 3, 0])
    assert [recording._invalid for recording in cohort.recordings] == [(), (), ("C4",), ()]
    assert "Nothing needs attention" in cohort.select(label="x").summary()


def test_references_that_labels_state(load):
    def change(k, data):
        return {"names": [f"EEG {site}-{'LE' if k % 2 else 'REF'}" for site in SITES]}

    with pytest.warns(UserWarning, match="2 unspecified, 2 linked ears.*go with the label"):
        cohort = load(change)
    assert "Reference: linked ears" in cohort.select(label="y").summary()
    assert "Reference: average" in load(change, reference="average").summary()


@pytest.mark.parametrize("channels", [None, SITES])
def test_a_channel_that_becomes_the_reference_goes_without_a_warning(load, channels):
    cohort = load(reference="c3", channels=channels)
    assert cohort.ch_names == ["Fp1", "F3", "C4", "P3", "O1"]
    assert_allclose(np.hstack(cohort.to_array()[0])[0] * 1e6, [1, 0, -1, 0, 0, 0] @ noise(6, 1200))


def test_events_label_the_trials(load):
    def change(k, data):
        return {"marks": [(1, 0, "left"), (4, 0, "right"), (8, 0, "left")]}

    trials = {"events": ["left", "right"], "duration": 1.0, "target": "event"}
    cohort = load(change, level="epoch", **trials)
    assert cohort.y.tolist() == ["left", "right", "left"] * 4
    assert "Epochs per label: left: 8, right: 4" in cohort.summary()
    assert_allclose(cohort.select(event="right").to_array()[0] * 1e6, noise(6, 1200)[:, 400:500])
    with pytest.raises(ValueError, match="needs level='epoch'"):
        load(change, **trials)


def test_an_average_reference_shows_in_the_data(load):
    def change(k, data):
        data -= data.mean(axis=0) * (k == 3)

    with pytest.warns(UserWarning, match=r"differ \(3 other, 1 average\).*y3.fif") as caught:
        load(change)
    assert "label" not in str(caught[0].message)


def test_losing_a_channel_does_not_hide_an_average_reference(load):
    def change(k, data):
        kept = data[: 6 if k else 5]
        return {"microvolts": kept - kept.mean(axis=0), "names": SITES[: len(kept)]}

    with pytest.warns(UserWarning, match="^Channels left out: O1"):
        assert load(change).quality.reference == ["average"] * 4


def test_all_doubts_make_one_warning_at_the_callers_line(load):
    def change(k, data):
        data[2] = 0
        data *= 1e3 if k == 0 else 1
        return {"bads": ["O1"] * (k == 1)}

    with pytest.warns(
        UserWarning, match="(?s)left out: O1.*C3 are flat throughout.*scale"
    ) as caught:
        load(change)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_summary_of_500_faulty_files_fits_on_a_screen(load):
    def change(k, data):
        data[k, :400] = 0
        return {"marks": [(9, 1, f"BAD_{k}")]}

    few = load(change, duration=2)
    table = pd.concat([few.table] * 125, ignore_index=True)
    like = {f"/study/{k}.fif": path for k, path in enumerate(table["path"])}
    survey = replace(
        few._survey,
        reports={new: replace(few._survey.reports[old], notes=[new]) for new, old in like.items()},
        quality={new: few._survey.quality[old] for new, old in like.items()},
        lacking={f"E{k}": [path] for k, path in enumerate(like)},
        absent=list(like),
    )
    table = table.assign(path=list(like), subject=list(like), label=np.arange(500) / 2)
    skipped = {f"/lost/{k}.fif": f"/lost/{k}.fif: it is missing." for k in range(100)}
    summary = replace(few, table=table, skipped=skipped, _survey=survey).summary()
    assert len(summary.splitlines()) <= 20
    assert len(summary) < 24 * 80
    assert "Skipped 100 recordings" in summary


def test_progress_shows_on_a_long_load_or_when_asked(load, capsys, monkeypatch):
    load()
    assert not capsys.readouterr().err
    load(verbose=1)
    assert "4/4" in capsys.readouterr().err
    monkeypatch.setattr(_survey, "_PATIENCE", 0)
    load(verbose=0)
    assert not capsys.readouterr().err
    load()
    assert "4/4" in capsys.readouterr().err


def test_the_summary_counts_conditions_unless_they_are_the_labels(load, tmp_path):
    assert "Recordings per" not in load().summary()
    pattern, line = tmp_path / "{condition:l}{subject:d}.fif", "per condition: x: 2, y: 2"
    assert line in load_cohort(pattern, target="subject").summary()
    assert line not in load_cohort(pattern, target="condition").summary()
