"""Pairs on heads and in matrices. Collisions are measured on what was drawn."""

import io
import pickle

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline

from skeeg import CorrelationVectors, PhaseCoherence, viz
from skeeg._data.positions import builtin_montage
from skeeg.io import load_cohort
from skeeg.pipelines import explain
from skeeg.stats import compare_groups, reliability
from tests.helpers import NAMES

ODD = r"_$\bad{$"
slow = pytest.mark.slow


def cap(name):
    if name != "10-05":
        return mne.channels.make_standard_montage(name).ch_names
    return list(builtin_montage(None))[3:259]


def symmetric(n, seed=0):
    values = np.triu(np.random.default_rng(seed).normal(size=(n, n)), 1)
    return values + values.T


def electrodes(ax):
    return {text.get_text(): np.array(text.xy) for text in ax.texts if text.xycoords == "data"}


def notes(ax):
    return " ".join(" ".join(t.get_text() for t in ax.texts if t.xycoords != "data").split())


def clear_names(texts):
    """The texts that are shown, once it is seen that none touches another or leaves the figure."""
    texts[0].figure.draw_without_rendering()
    texts = [text for text in texts if text.get_visible()]
    boxes, page = [text.get_window_extent() for text in texts], texts[0].figure.bbox
    low, high = np.array([box.get_points() for box in boxes]).swapaxes(0, 1)
    overlaps = ((low[:, None] <= high) & (low <= high[:, None])).all(axis=2)
    assert overlaps.sum() == len(boxes)  # each with itself
    assert all(page.contains(*box.min) and page.contains(*box.max) for box in boxes)
    assert min(text.get_fontsize() for text in texts) >= 5
    return [text.get_text() for text in texts]


@pytest.mark.parametrize(
    "name",
    [
        "biosemi64",
        *(
            pytest.param(name, marks=slow)
            for name in ("biosemi128", "biosemi256", "GSN-HydroCel-128", "GSN-HydroCel-256")
        ),
        pytest.param("10-05", marks=slow),
    ],
)
def test_a_dense_head_names_its_channels_without_collisions(name):
    names = cap(name)
    ax = viz.plot_pairs(symmetric(len(names)), names, n_pairs=20)
    assert len(set(clear_names(ax.texts)) & set(names)) >= (0.9 if name == "10-05" else 1) * len(
        names
    )
    assert ("assumed" in notes(ax)) == (name not in ("biosemi64", "10-05"))


def test_a_head_that_is_made_small_keeps_the_names_of_its_pairs():
    names, marks = cap("biosemi64"), np.zeros((64, 64))
    marks[0, 40] = marks[12, 30] = 1
    ax = viz.plot_pairs(marks, names)
    ax.figure.set_size_inches(1.3, 1.3)
    assert clear_names(ax.texts) == [names[at] for at in (0, 12, 30, 40)]


def test_numbers_on_a_cap_are_not_taken_for_sites():
    names = cap("biosemi128")
    _, y = electrodes(viz.plot_pairs(np.eye(128), names))["C17"]
    assert y > 0.9  # BioSemi's Fpz
    with pytest.raises(ValueError, match="which cap.*montage="):
        viz.plot_pairs(np.eye(64), names[:64])


def test_an_unplaced_channel_is_left_out_with_a_note():
    names, values = ["Fp1", ODD, "Fp2", "T1"], np.zeros((4, 4))
    values[0, 2] = 0.5
    ax = viz.plot_pairs(values, names)
    assert notes(ax) == f"No position, left out: {ODD}, T1"
    sites = electrodes(ax)
    assert np.array_equal(ax.collections[0].get_segments(), [[sites["Fp1"], sites["Fp2"]]])
    values[0, 3] = 0.9
    with pytest.warns(UserWarning, match=r"T1 \(in 1 of 2 pairs\)") as caught:
        ax = viz.plot_pairs(values, names)
    assert caught[0].filename == __file__
    assert clear_names(ax.texts)[:2] == ["Fp1", "Fp2"]


@pytest.fixture(scope="module")
def mirrored():
    """Recordings whose positions contradict their names: each F3 lies where F4 should."""
    standard = mne.channels.make_standard_montage("biosemi16").get_positions()["ch_pos"]
    places = {name: point * [-1, 1, 1] for name, point in standard.items()}
    info = mne.create_info(list(places), 100, "eeg")
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    signals = np.random.default_rng(0).normal(size=(12, 2, 16, 100)) * 1e-5
    return [mne.EpochsArray(each, info, verbose="error") for each in signals]


def test_positions_come_from_the_recording(mirrored):
    X, y, square = mirrored, np.arange(12) % 2, symmetric(16)
    names = X[0].ch_names
    model = make_pipeline(CorrelationVectors(), LogisticRegression()).fit(X, y)
    result = compare_groups(CorrelationVectors(), X, y, np.arange(12), n_permutations=99)
    drawn = [
        viz.plot_pairs(square, X[0]),
        viz.plot_pairs(square, names, montage=X[0].info),
        viz.plot_pairs(square, names, montage=X),
        viz.plot_pairs(square, pickle.loads(pickle.dumps(model[0]))),
        viz.plot_pairs(result)[0],
        viz.plot_pairs(explain(model, X))[0],
        viz.plot_weights(model, X),
        viz.plot_weights(model[0], model[1]),
    ]
    assert all(electrodes(ax)["F3"][0] > 0.2 for ax in drawn)
    assert electrodes(viz.plot_pairs(square, model[0], montage="biosemi16"))["F3"][0] < -0.2


def test_positions_come_from_the_files_of_a_cohort(mirrored, tmp_path):
    for label, epochs in zip("ab", mirrored, strict=False):
        (tmp_path / label).mkdir()
        signal = np.hstack(list(epochs.get_data()) * 4)
        raw = mne.io.RawArray(signal, epochs.info, verbose="error")
        raw.save(tmp_path / label / f"{label}1_raw.fif", verbose="error")
    cohort = load_cohort(tmp_path)
    for source in (cohort, cohort.recordings[0], CorrelationVectors().fit(cohort.recordings)):
        assert electrodes(viz.plot_pairs(symmetric(16), source))["F3"][0] > 0.2


def test_positions_in_a_ring_on_a_plane_and_in_another_frame():
    ring = {"a": (-0.08, 0, 0.04), "b": (0.08, 0, 0.04), "c": (0, 0.09, 0.05)}
    found = electrodes(viz.plot_pairs(np.eye(3), list(ring), montage=ring))
    assert np.allclose(list(found.values()), [(-1, 0), (1, 0), (0, 0.93)], atol=0.01)
    found = electrodes(viz.plot_pairs(np.eye(2), ["a", "b"], montage={"a": (0, 0), "b": (0, 5)}))
    assert np.allclose(list(found.values()), [(0, 0), (0, 1)])
    stated = mne.channels.make_standard_montage("biosemi16").get_positions()
    turn = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])  # x to the nose, as in EEGLAB
    turned = mne.channels.make_dig_montage(
        {name: turn @ point for name, point in stated["ch_pos"].items()},
        **{name: turn @ stated[name] for name in ("nasion", "lpa", "rpa")},
    )
    found = electrodes(viz.plot_pairs(np.eye(2), ["Fz", "Oz"], montage=turned))
    assert np.allclose(list(found.values()), [(0, 0.51), (0, -1.02)], atol=0.02)


@pytest.mark.parametrize("kind", ["head", "matrix"])
def test_panels_share_one_scale_and_save_as_vectors(kind):
    values = symmetric(5)
    bands = {"theta": values, ODD: 3 * values, "beta": np.full((5, 5), np.nan)}
    axes = viz.plot_pairs(bands, NAMES, kind=kind, label=ODD)
    assert [ax.get_title() for ax in axes] == list(bands)
    top = 3 * np.abs(values).max()
    assert {(ax.images or ax.collections)[0].get_clim() for ax in axes} == {(-top, top)}
    assert [notes(ax) for ax in axes] == ["", "", "Nothing to show"]
    assert [ax.get_ylabel() for ax in axes[0].figure.axes[3:]] == [ODD]
    axes[0].figure.savefig(io.BytesIO(), format="pdf" if kind == "head" else "svg")


def test_a_matrix_needs_no_positions_and_its_names_keep_apart():
    names, values = [f"ch{at}" for at in range(256)], symmetric(256)
    values[3] = np.nan
    ax = viz.plot_pairs(values, names, kind="matrix", ax=plt.figure(figsize=(4, 4)).add_subplot())
    assert np.array_equal(ax.images[0].get_array().filled(np.nan), values, equal_nan=True)
    for axis in (ax.xaxis, ax.yaxis):
        assert clear_names(axis.get_ticklabels()) == [names[at] for at in axis.get_ticklocs()]


def test_an_infinite_value_takes_the_end_of_the_scale():
    values = symmetric(5)
    values[0, 1] = values[1, 0] = np.inf
    lines = viz.plot_pairs(values, NAMES).collections[0]
    assert lines.get_clim()[1] == np.abs(values[np.isfinite(values)]).max()
    assert lines.to_rgba(lines.get_array()[-1]) == lines.cmap(1.0)


def test_results_title_their_own_scale():
    rng, people = np.random.default_rng(0), np.arange(18)
    X = rng.normal(size=(18, 2, 5, 200))
    X[::3, :, 1] += 3 * X[::3, :, 0]
    bands = {"theta": (4, 8), "alpha": (8, 13)}
    msc = PhaseCoherence(measure="msc", bands=bands, sfreq=100, ch_names=NAMES)

    def scale(axes):
        return np.ravel(axes)[0].figure.axes[-1].get_ylabel()

    two = compare_groups(msc, X, np.where(people % 3, "a", ODD), people, n_permutations=99)
    assert scale(viz.plot_pairs(two)) == f"Cohen's d\n{two.labels[1]} minus {two.labels[0]}"
    three = compare_groups(msc, X, people % 3, people, n_permutations=99)
    assert scale(viz.plot_pairs(three)) == "partial eta squared"
    assert scale(viz.plot_pairs(reliability(msc, X, people % 9))).startswith("ICC")

    model = make_pipeline(msc, LogisticRegression()).fit(X, people % 3)
    assert "root mean square of 3" in scale(viz.plot_weights(model, X))
    axes = viz.plot_weights(model, X, panels=True, target=0, n_pairs=1)
    assert [ax.get_title() for ax in axes] == list(bands)
    expected = explain(model, X).strongest("alpha", target=0)[0, 1]
    assert axes[1].collections[0].get_array().tolist() == [expected]
    model = make_pipeline(msc, Ridge()).fit(X, people)
    assert "rises with the prediction" in scale(viz.plot_weights(model, X, kind="matrix"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ch_names": None}, "does not name the channels"),
        ({"kind": "circle"}, "Choose from"),
        ({"montage": np.ones((5, 3))}, "gives no positions"),
        ({"matrix": {}}, "0 matrices"),
        ({"matrix": {"block": {"theta": np.eye(5)}}}, "inner dict"),
        ({"ax": []}, "one for each"),
    ],
)
def test_bad_input_is_refused_before_a_figure_is_made(arguments, message):
    with pytest.raises(ValueError, match=message):
        viz.plot_pairs(**{"matrix": np.eye(5), "ch_names": NAMES} | arguments)
    assert not plt.get_fignums()


def test_occipital_channels_fill_the_picture_and_no_line_hides_another():
    ax = viz.plot_pairs(1 - np.eye(3), ["O1", "Oz", "O2"])
    lines, electrodes = ax.collections
    assert np.ptp(electrodes.get_offsets()[:, 0]) > 0.5 * np.ptp(ax.get_xlim())
    assert sorted(len(path) > 2 for path in lines.get_segments()) == [False, False, True]
