"""Whole reports, read as text and opened in a browser."""

import base64
import csv
import io
import re
import warnings
from collections import Counter
from xml.etree import ElementTree

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skeeg import CorrelationVectors, TaskContrast
from skeeg._engine.runner import KernelRunner
from skeeg.datasets import add_fault, make_cohort
from skeeg.evaluation import evaluate_classification, evaluate_regression
from skeeg.io import load_cohort
from skeeg.pipelines import make_classification_pipeline
from skeeg.report import study_report
from tests.report.browser import PROGRAM, chromium
from tests.report.test_design import CLASSIFIER, MATCHER
from tests.report.test_text import MARKUP, Parsed

pytestmark = pytest.mark.slow

SCRIPT = "</title></style><script>window.ran = 1</script>"
FORMULA = "=1+1 $\\bad{$ 脳\x01"


def section(page, name):
    html = re.search(f'(?s)<section id="{name}">(.*?)</section>', page.read_text("utf-8"))[1]
    return " ".join(Parsed(html).text.split())


def embedded(page, tag, attribute):
    tags = [own for name, own in Parsed(page.read_text("utf-8")).tags if name == tag]
    return [
        (own, base64.b64decode(own[attribute].partition(",")[2]).decode("utf-8-sig"))
        for own in tags
        if own[attribute].startswith("data:")
    ]


def downloads(page):
    return {
        own["download"]: list(csv.DictReader(io.StringIO(text, newline="")))
        for own, text in embedded(page, "a", "href")
    }


def complain(table):
    warnings.warn(f"Look: {SCRIPT}", stacklevel=1)
    return table


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """Patients couple F3 and F4 and have hum. Every name that a user chooses is awkward."""
    rng, y = np.random.default_rng(0), np.repeat([FORMULA, MARKUP], 10)
    X = 1e-5 * rng.standard_normal((20, 3, 5, 250))
    X[10:, :, 1] = 0.9 * X[10:, :, 0] + np.sqrt(1 - 0.9**2) * X[10:, :, 1]
    X[10:] = add_fault(X[10:], "hum", sfreq=250, amplitude=8e-6, random_state=0)
    people = [f"@{k}<i>{'long' * 20}" for k in range(20)]
    features = CorrelationVectors(ch_names=["F3", "F4", "O1", "O2", "=$\\no$<b>"])
    steps = FunctionTransformer(complain), StandardScaler(), LogisticRegression()
    model, page = make_pipeline(features, *steps), tmp_path_factory.mktemp("odd") / "odd.html"
    options = {"title": SCRIPT, "positive": MARKUP, "covariates": {"-1+<u>": rng.random(20)}}
    study_report(model, (X, y, people), page, sfreq=250, cv=2, **options)
    with pytest.warns(UserWarning, match="Look"):
        return page, evaluate_classification(model, X, y, people, positive=MARKUP, cv=2)


def test_the_page_has_the_evaluations_score_and_leads_with_the_confound(odd):
    page, result = odd
    summary = section(page, "summary")
    assert re.match(
        "Before you trust the score Confounds score [a-z ]+ the model. serious", summary
    )
    assert "What goes with the labels: hum" in summary
    assert f"AUC {result.auc}" in summary
    tables = downloads(page)
    rows = tables["predictions.csv"]
    auc = roc_auc_score([row["y"] == MARKUP for row in rows], [float(row["score"]) for row in rows])
    assert float(tables["scores.csv"][0]["The model"]) == pytest.approx(auc)
    assert tables["patterns.csv"][0]["Feature"] == tables["features.csv"][0]["Feature"] == "r_F3-F4"
    assert float(tables["features.csv"][0]["Cohen's d"]) > 2  # higher in the positive label
    assert float(tables["patterns.csv"][0]["Pattern"]) > 0.8
    assert section(page, "warnings").count(f"Look: {SCRIPT}") == 1
    assert f"numpy {np.__version__}" in section(page, "settings")
    assert "could not be made" not in page.read_text("utf-8")


def test_no_download_holds_a_formula_and_figures_hold_names_as_text(odd):
    cells = [cell for rows in downloads(odd[0]).values() for row in rows for cell in row.values()]
    assert f"'{FORMULA}" in cells
    for cell in cells:
        assert not cell.startswith(("=", "+", "@", "-")) or np.isfinite(float(cell))
    drawn = [
        "".join(ElementTree.fromstring(svg).itertext()) for _, svg in embedded(odd[0], "img", "src")
    ]
    assert any("=$\\no$<b>" in text for text in drawn)


@pytest.mark.skipif(PROGRAM is None, reason="needs Chromium")
def test_in_a_browser_nothing_runs_loads_or_overflows(odd):
    with chromium() as browser:
        for width, policy in ((1280, True), (360, False)):
            browser.open(odd[0], width, policy=policy)
            browser.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
            asked = [event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")]
            assert [url for url in asked if not url.startswith("data:")] == [odd[0].as_uri()]
            assert not browser.seen("Log.entryAdded")
            assert browser.evaluate("[document.scripts.length, 'ran' in window]") == [0, False]
            assert browser.evaluate("document.title") == SCRIPT
            assert MARKUP in browser.evaluate("document.body.innerText")
            assert browser.evaluate("document.documentElement.scrollWidth") == width
            loaded = browser.evaluate("[...document.images].map(i => i.naturalWidth > 0)")
            assert loaded == [True] * 3
            first = "document.querySelector('.grave').getBoundingClientRect().top"
            assert browser.evaluate(first) < 400


def test_a_regression_without_positions_draws_a_matrix(rng, tmp_path):
    age = rng.uniform(20, 80, 16)
    X = rng.standard_normal((16, 2, 3, 200))
    X[:, :, 1] += X[:, :, 0] * age[:, None, None] / 60
    model, samples = make_pipeline(CorrelationVectors(), Ridge(1e-3)), (X, age, range(16))
    page = study_report(model, samples, tmp_path / "age.html", sfreq=100, cv=2)
    assert f"R² {evaluate_regression(model, *samples, cv=2).r2}" in section(page, "summary")
    assert "It is a matrix" in section(page, "drivers")
    assert float(downloads(page)["features.csv"][0]["Cohen's d"]) > 0  # higher in the older half
    assert "could not be made" not in page.read_text("utf-8")


def test_three_groups_and_parts_that_cannot_be_made(rng, tmp_path):
    y = np.repeat(["a", "b", "c"], 4)
    X = rng.standard_normal((12, 3, 200))
    model = make_pipeline(CorrelationVectors(), KNeighborsClassifier(3))
    page = study_report(model, (X, y, range(12)), tmp_path / "three.html")
    assert re.search("Confounds were not checked.*sfreq", section(page, "summary"))
    assert "KNeighborsClassifier, which is no linear" in section(page, "drivers")
    assert "partial eta squared" in section(page, "differences")
    assert "Called c" in section(page, "score")


def test_a_contrast_is_audited_on_its_task_recordings(rng, tmp_path):
    couples = list(zip(*rng.standard_normal((2, 8, 2, 3, 200)), strict=True))
    model = make_pipeline(TaskContrast(CorrelationVectors()), LogisticRegression())
    samples = couples, [0, 1] * 4, range(8)
    page = study_report(model, samples, tmp_path / "contrast.html", sfreq=100, cv=2)
    assert "those of the task recordings" in section(page, "summary")
    assert "could not be made" not in page.read_text("utf-8")


def test_identification_says_when_it_is_within_one_visit(cohort, tmp_path):
    across = study_report(MATCHER, cohort, tmp_path / "across.html")
    within = study_report(MATCHER, cohort.select(visit=2), tmp_path / "within.html")
    assert "within one visit" in section(within, "summary")
    assert "within one visit" not in section(across, "summary")
    assert "CMC curve" in section(across, "score")
    assert "could not be made" not in across.read_text("utf-8")


def test_conditions_within_people_and_mixed_references(files, tmp_path):
    table = files[files["visit"] == "2"].copy()
    for row in table.index[table["condition"] == "rest"]:
        signals = np.loadtxt(table.loc[row, "path"], skiprows=1)
        table.loc[row, "path"] = str(tmp_path / f"<b>{row}.csv")
        averaged = signals - signals.mean(axis=1, keepdims=True)
        np.savetxt(table.loc[row, "path"], averaged, header="F3 F4 O1 O2", comments="")
    with pytest.warns(UserWarning, match="References differ"):
        cohort = load_cohort(table, target="condition", sfreq=100, duration=1)
    page = study_report(CLASSIFIER, cohort, tmp_path / "mixed.html", cv=2)
    assert "mixed references" in section(page, "summary")
    assert "'arithmetic' minus 'rest', within 6 people" in section(page, "differences")
    assert "<b>3.csv" in section(page, "cohort")


def test_the_ready_made_pipeline_computes_each_feature_once(monkeypatch, tmp_path):
    computed, run = Counter(), KernelRunner.run

    def counting(job, stacks):
        computed[job.settings] += sum(len(stack.rows) for stack in stacks)
        return run(job, stacks)

    monkeypatch.setattr(KernelRunner, "run", counting)
    cohort = make_cohort(n_controls=6, n_patients=6, n_epochs=2, random_state=0)
    page = study_report(make_classification_pipeline(), cohort, tmp_path / "ready.html", cv=2)
    assert len(computed) >= 4
    assert set(computed.values()) == {12}
    assert "simulated" in section(page, "summary")
    assert "could not be made" not in page.read_text("utf-8")
