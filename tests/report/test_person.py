"""One person's page."""

import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from skeeg.datasets import add_fault, add_lesion, make_cohort
from skeeg.io import load_cohort
from skeeg.report import person_report
from tests import protocols
from tests.benchmarks.lesions import one_by_one
from tests.helpers import as_epochs
from tests.report.browser import PROGRAM, chromium


@pytest.fixture(scope="module")
def people():
    cohort = make_cohort(n_controls=17, n_patients=0, n_epochs=4, random_state=0)
    layout = {"sfreq": cohort.sfreq, "ch_names": cohort.ch_names}
    patient = add_lesion(cohort.rest[0], "slowing", site="T8", random_state=0, **layout)
    return cohort.rest[1:], patient, layout


@pytest.fixture(scope="module")
def page(people, tmp_path_factory):
    controls, patient, layout = people
    patient = add_fault(patient, "loose", channels=["F3"], random_state=0, **layout)
    path = tmp_path_factory.mktemp("person") / "page.html"
    return person_report(controls, patient, path, title="<b>A</b>", **layout)


@pytest.fixture(scope="module")
def cohort(people, tmp_path_factory):
    controls, patient, layout = people
    folder, rows = tmp_path_factory.mktemp("cohort"), []
    for k, recording in enumerate([patient, *controls[:8], controls[9]]):
        np.save(folder / f"{k}.npy", np.hstack(recording))
        about = {"subject": f"s{min(k, 8)}", "visit": 1 + k // 9, "age": 20 + k * 7 % 11}
        rows.append({"path": str(folder / f"{k}.npy"), "label": "control" if k else "TBI", **about})
    return load_cohort(pd.DataFrame(rows), verbose=0, **layout)


def text(path):
    body = path.read_text("utf-8").split("<body>")[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", "", body)).split())


def test_the_page_says_where_how_unusual_what_was_removed_and_what_it_is_not(page):
    said = text(page)
    assert re.search(
        r"Beyond the controls: more (steady )?relative power at [124]-[246] Hz at T8", said
    )
    assert "Of the 16 controls, none departs as far" in said
    assert "not tested: F3 (100%)" in said
    assert "Cleaning removed F3 here" in said
    assert "This is no diagnosis" in said
    assert said.startswith("<b>A</b>")


@pytest.mark.slow
@pytest.mark.skipif(not PROGRAM, reason="needs Chromium")
def test_in_a_browser_every_picture_loads_and_nothing_overflows(page):
    with chromium() as browser:
        for width in (1280, 360):
            browser.open(page, width)
            assert browser.evaluate("document.documentElement.scrollWidth") == width
            assert (
                browser.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 6
            )


def test_a_control_is_not_their_own_norm_and_needs_no_positions(people, tmp_path):
    controls, _, layout = people
    said = text(person_report(controls, controls[3], tmp_path / "a.html", sfreq=layout["sfreq"]))
    assert "No deviation is clearly beyond" in said
    assert "Against 15 controls" in said


def test_a_person_by_id_selection_recording_or_epochs_gets_one_result(cohort, tmp_path):
    epochs = as_epochs(cohort.recordings[0].load(), cohort.ch_names, cohort.sfreq)
    results = set()
    for person in ("s0", cohort.select(subject="s0"), cohort.recordings[0], epochs):
        said = text(person_report(cohort, person, tmp_path / "a.html"))
        results.add(re.search(r"The largest deviation is .* at T8.*? 8 controls.*?\)", said)[0])
        assert "Few controls" in said
    assert len(results) == 1


def test_the_page_says_when_the_norm_is_in_doubt(cohort, people, tmp_path):
    renamed = replace(cohort, y=np.where(cohort.y == "TBI", "TBI", "stroke"))
    assert "labelled 'stroke'" in text(person_report(renamed, "s0", tmp_path / "a.html"))
    controls, patient, layout = people
    controls = controls.copy()
    controls[2:, :, layout["ch_names"].index("T8")] = np.nan
    said = text(person_report(controls, patient, tmp_path / "a.html", **layout))
    assert "T8: flat or missing" in said


def test_covariates_are_columns_or_rows(cohort, tmp_path):
    given = None, ["age"], {"age": cohort.table["age"]}
    pages = [text(person_report(cohort, "s0", tmp_path / "a.html", covariates=c)) for c in given]
    plain, named, listed = (re.search("Corrected p(.*?)The first", p)[1] for p in pages)
    assert plain != named == listed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c, p: (c[:4], p), "Only 4 controls"),
        (lambda c, p: (p, c), "The order is"),
        (lambda c, p: (c, p[0]), "not one epoch"),
        (lambda c, p: (c, c[:2]), "one recording"),
        (lambda c, p: (c, "s1"), "has no IDs"),
        (lambda c, p: (c, 0 * p), "leaves nothing"),
    ],
)
def test_misuse_writes_nothing(people, tmp_path, change, message):
    with pytest.raises(ValueError, match=message):
        person_report(*change(*people[:2]), tmp_path / "a.html", **people[2])
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_on_real_eeg_the_peak_is_at_the_lesion_and_few_controls_are_called(data_dir):
    X, y, ch_names, sfreq = protocols.moscow(data_dir)
    found = one_by_one(X[y == "control"], {"sfreq": sfreq, "ch_names": ch_names}, 10)
    placed, _, called = np.mean(list(found), axis=0)
    assert called < 0.06 < 0.9 <= placed
