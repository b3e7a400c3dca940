"""Users' text stays text in exported tables and in notebooks."""

import csv
import io
from html.parser import HTMLParser

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline

from skeeg import CorrelationVectors, evaluation, stats
from skeeg.datasets import make_cohort
from skeeg.pipelines import explain
from skeeg.preprocessing import Cleaner
from skeeg.report._blocks import as_csv
from tests.report.test_design import labelled

MARKUP = "<img src=x onerror=alert(1)>&amp;$x^$"
TAGS = {"div", "p", "br", "strong", "ul", "li", "table", "tr", "td"}


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += f"{data} "


@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", " =1", "\r=1", "\uff1d1"]
)
def test_a_formula_is_exported_as_text(text):
    [[cell, later]] = csv.reader(io.StringIO(as_csv([[text, f"a;{text}"]]), newline=""))
    assert cell.startswith("'")
    assert cell.replace("'", "") == text
    assert later.startswith("a;'")


def test_numbers_and_ordinary_text_are_exported_unchanged():
    row = [-1.5, np.float64(-0.25), np.int64(-3), np.nan, None, 'F3-F4, "é"']
    assert as_csv([row]) == '-1.5,-0.25,-3,"","","F3-F4, ""é"""\r\n'


def results(rng):
    y, people = np.repeat(["control", MARKUP], 4), np.arange(8)
    X, table = rng.standard_normal((8, 3, 200)), rng.standard_normal((8, 2))
    X[4:, 1] += 2 * X[4:, 0]
    features, linear = CorrelationVectors(ch_names=["a", MARKUP, "c"]), LogisticRegression()
    scored = evaluation.evaluate_classification(linear, table, y, people, cv=2)
    yield scored, True
    yield evaluation.compare_models({MARKUP: scored, "other": scored}), True
    yield stats.compare_groups(features, X, y, people, n_permutations=99, random_state=0), True
    yield explain(make_pipeline(features, linear).fit(X, y), X), True
    yield stats.reliability(None, table, people // 2), False
    yield evaluation.evaluate_regression(Ridge(), table, table[:, 0], people, cv=2), False
    yield evaluation.evaluate_identification(linear, table, y, table + 1, y), False
    yield evaluation.PermutationResult(0.9, np.array([0.4, 0.6]), 0.3), False
    yield Cleaner(sfreq=100).fit(X).report(X), False


def test_a_notebook_shows_all_that_a_result_prints_and_no_markup_of_the_user(rng):
    for result, has_markup in results(rng):
        view = Parsed(result._repr_html_())
        assert view.text.split() == repr(result).replace("\n- ", "\n").split()
        assert (MARKUP in view.text) == has_markup
        assert {tag for tag, _ in view.tags} <= TAGS
        assert "mathjax_ignore" in view.tags[0][1]["class"]


def test_a_notebook_shows_a_cohort_and_its_quality(cohort):
    marked = labelled(cohort, "label")
    marked.table["label"] = marked.table["label"].replace("A", MARKUP)
    view = Parsed(marked._repr_html_())
    assert f"People per label: {MARKUP}: 3, B: 3" in view.text
    assert "img" not in dict(view.tags)
    assert "24 recordings, 4 channels" in Parsed(cohort.quality._repr_html_()).text
    assert "19 channels" in make_cohort(n_controls=1, n_patients=0, n_epochs=1)._repr_html_()
