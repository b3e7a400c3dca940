import io
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import LineCollection
from scipy import stats
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV

from skeeg import PhaseCoherence, coherence, correlation, dcca, ridge, viz
from skeeg.evaluation import ClassificationResult, IdentificationResult
from skeeg.evaluation._regression import RegressionResult
from tests.helpers import NAMES, assert_same, signals

X = signals()
R = correlation.windowed_correlations(X)
SIMILARITY = correlation.similarity_matrix(R)
SPECTRUM = coherence.coherence_spectrum(X, sfreq=100, measure="msc")
MATCHES = IdentificationResult(np.arange(6), np.arange(6), SIMILARITY + R[:, :6])
LABELS = np.arange(6) % 2
DIAGNOSES = ClassificationResult(np.arange(6), LABELS, LABELS, R[:, 0], 1, [])
ODD = r"_$\bad{$"
PLOTS = {
    "plot_beta_fit": (R,),
    "plot_beta_trajectory": correlation.beta_trajectory(X),
    "plot_beta_clusters": (R[:, 0], R[:, 1], [ODD, "b"] * 3),
    "plot_similarity_matrix": (SIMILARITY,),
    "plot_similarity_distribution": (SIMILARITY,),
    "plot_coherence": (SPECTRUM,),
    "plot_scalogram": (
        ridge.scalogram(X[0, 0], sfreq=100),
        ridge.ridges(X[0, 0], sfreq=100, n_ridges=2),
    ),
    "plot_phase_histogram": (ridge.phase_histogram(X, sfreq=100),),
    "plot_sorted_locking": ({ODD: R[0], "task": R[1]},),
    "plot_fluctuations": (dcca.fluctuations(X * [[1], [-1], [1], [1], [1]]),),
    "plot_pairs": (np.corrcoef(X[0]), NAMES),
    "plot_weights": (PhaseCoherence(sfreq=100, ch_names=NAMES).fit(X), np.linspace(-1, 1, 50)),
    "plot_search": (GridSearchCV(Ridge(), {"alpha": [1, 9]}, cv=2).fit(R, R[:, 0]),),
    "plot_cmc": (MATCHES,),
    "plot_det": (MATCHES,),
    "plot_roc": (DIAGNOSES,),
    "plot_predictions": (RegressionResult(np.arange(6), R[:, 0], R[:, 1], []),),
}


@pytest.fixture(autouse=True)
def _never_shown(monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: pytest.fail("show was called"))


def links(ax):
    return next(c for c in ax.collections if isinstance(c, LineCollection))


@pytest.mark.parametrize("name", viz.__all__)
def test_every_plot_draws_on_the_given_axes_with_labels(name):
    figure, ax = plt.subplots()
    assert getattr(viz, name)(*PLOTS[name], ax=ax) is ax
    figure.canvas.draw()
    assert plt.get_fignums() == [figure.number]
    assert ax.has_data()
    assert not ax.axison or (ax.get_xlabel() and ax.get_ylabel())


def test_curves_show_the_numbers():
    grid, density = viz.plot_beta_fit(R).lines[0].get_data()
    assert_same(density, stats.beta.pdf(grid, *stats.beta.fit(R.ravel(), floc=-1, fscale=2)), 1e-5)
    curve, line = viz.plot_coherence(SPECTRUM, pair=3).lines
    assert_same(curve.get_ydata(), SPECTRUM.values[3])
    assert line.get_ydata()[0] == coherence.msc_threshold(SPECTRUM.n_effective)
    assert len(viz.plot_coherence(SPECTRUM._replace(measure="plv")).lines) == 1


def test_pairs_are_drawn_on_the_right_side_of_the_head():
    marks = np.zeros((4, 4))
    marks[0, 1] = 1
    ((frontal, temporal),) = links(
        viz.plot_pairs(marks, ["EEG FP2-REF", "T3", "Cz", "O1-O2"])
    ).get_segments()
    assert frontal[0] > 0.1 and frontal[1] > 0.7  # noqa: PT018
    assert temporal[0] < -0.7 and abs(temporal[1]) < 0.2  # noqa: PT018


def test_the_largest_weight_is_drawn_at_its_pair():
    estimator = PhaseCoherence(sfreq=100, ch_names=NAMES)
    model = LogisticRegression().fit(estimator.fit_transform(X), LABELS)
    model.coef_[0, estimator.get_feature_names_out().tolist().index("phase_alpha_C3-C4")] = -9
    drawn = links(viz.plot_weights(estimator, model, n_pairs=1))
    assert drawn.get_array().tolist() == [-9]
    assert np.sign(drawn.get_segments()[0][:, 0]).tolist() == [-1, 1]
    assert links(viz.plot_weights(estimator, model, group="phase_theta")).get_array().min() > -9


def test_names_are_literal_text():
    import mne

    montage = mne.channels.make_standard_montage("biosemi16")
    montage.rename_channels({"Cz": ODD})
    head = viz.plot_pairs(np.ones((2, 2)), [ODD, "O1"], montage=montage)
    matrix = viz.plot_similarity_matrix(np.eye(2), names=[ODD, "b"])
    curves = viz.plot_sorted_locking({ODD: R[0]})
    for text in (head.texts[0], matrix.get_xticklabels()[0], curves.get_legend().get_texts()[0]):
        text.figure.canvas.draw()  # raises if the name is parsed as a formula
        assert text.get_text() == ODD


def test_an_unknown_channel_is_refused():
    with pytest.raises(ValueError, match="'ch0' has no position.*montage="):
        viz.plot_pairs(np.eye(2), ["ch0", "ch1"])


def test_a_curve_refuses_the_wrong_kind_of_result():
    for plot in (viz.plot_cmc, viz.plot_det):
        with pytest.raises(ValueError, match="use plot_roc"):
            plot(DIAGNOSES)


@pytest.mark.parametrize("label", ["_children", "_child0", "_nolegend_", "$5 or $6", ODD])
def test_a_legend_shows_any_label_as_it_is(label):
    roc = viz.plot_roc(DIAGNOSES, label=label)
    roc.axvline(0.5)  # the user's own line, without a label
    for ax in (
        viz.plot_beta_clusters([1, 2], [1, 2], [label, "b"]),
        viz.plot_sorted_locking({label: R[0]}),
        viz.plot_roc(DIAGNOSES, ax=roc),
    ):
        texts = ax.get_legend().get_texts()
        assert len(texts) == (3 if ax is roc else 2)
        (own,) = (text for text in texts if text.get_text().startswith(label))
        assert not own.get_parse_math()


WITH_LEGEND = sorted(
    set(PLOTS)
    - {"plot_beta_trajectory", "plot_similarity_matrix", "plot_scalogram"}
    - {"plot_pairs", "plot_weights", "plot_search"}
)


@pytest.mark.parametrize("layout", [None, pytest.param("constrained", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", WITH_LEGEND)
def test_legend_and_ticks_cover_nothing_and_stay_on_the_page(name, layout):
    figure, ax = plt.subplots(figsize=(3.5, 3.5), layout=layout)
    getattr(viz, name)(*PLOTS[name], ax=ax)
    if name in ("plot_roc", "plot_cmc", "plot_det"):
        getattr(viz, name)(*PLOTS[name], ax=ax, label="A second model, which has a very long name")
    figure.canvas.draw()
    box = ax.get_legend().get_window_extent()
    assert not box.overlaps(ax.bbox)
    assert not box.overlaps(ax.xaxis.get_tightbbox())
    assert figure.bbox.contains(*box.min)
    assert figure.bbox.contains(*box.max)
    low, high = ax.get_xlim()
    ticks = [t for t in ax.get_xticklabels(which="both") if low <= t.get_position()[0] <= high]
    boxes = [tick.get_window_extent() for tick in ticks if tick.get_text()]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_many_groups_each_have_their_own_look_and_leave_room_for_the_data():
    ax = viz.plot_beta_clusters(np.arange(36), np.arange(36), np.arange(36))
    looks = {
        (c.get_facecolor().tobytes(), c.get_paths()[0].vertices.tobytes()) for c in ax.collections
    }
    assert len(looks) == 36
    ax.figure.draw_without_rendering()
    assert ax.bbox.height > 4 * ax.figure.dpi


@pytest.mark.slow
@pytest.mark.parametrize("name", viz.__all__)
def test_every_plot_saves_as_pdf_and_svg(name):
    figure = np.ravel(getattr(viz, name)(*PLOTS[name]))[0].figure
    for kind, start in (("pdf", b"%PDF"), ("svg", b"<?xml")):
        figure.savefig(file := io.BytesIO(), format=kind)
        assert file.getvalue().startswith(start)
