"""Every script in examples/ runs, and says what it should."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from tests.io import ds003522

EXAMPLES = Path(__file__).parents[2] / "examples"
SIMULATED = {
    "quickstart": r"accuracy 0\.[6-9]\d \(chance 0.04\)\n.*balanced accuracy 0\.[6-9]",
    "compare_estimators": r"ridge locking +0\.\d\d",
    "subject_identification": r"Per epoch.*\n +rank-1 +(0\.[7-9]|1\.00)",
    "subject_clustering": r"Cluster 2: sim",
    "grid_search": r"nested 0\.[6-9]",
    "healthy_and_tbi": r"nothing about real TBI(.|\n)*balanced accuracy +0\.[7-9]",
    "dask_cluster": r"shape \(12, 855\)",
    "study_report": r"Wrote study_report.html",
    "paper_correlation": r"Similarity: \d+% above 0.6",
    "paper_coherence": r"\[327 180 100  54  26  10   3\]",
    "paper_ridge": r"Lateralisation \(1 is left\): (0\.[7-9]|1\.00)",
    "paper_dcca": r"lambda 0\.[78]\d to 1\.[12]",
}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run_example(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.syspath_prepend(EXAMPLES)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        plt.close("all")
        return capsys.readouterr().out

    return run_example


def test_no_example_is_forgotten():
    names = {path.stem for path in EXAMPLES.glob("[!_]*.py")}
    on_real_data = {"patients_and_controls", "cohorts_from_folders", "what_differs"}
    assert names - on_real_data == set(SIMULATED)  # the others have tests of their own


@pytest.mark.parametrize("name", SIMULATED)
def test_on_simulated_eeg(run, name):
    assert re.search(SIMULATED[name], run(name))


def test_each_method_identifies_on_eegmat_as_an_independent_prototype_did(run, data_dir):
    found = dict(
        re.findall(r"(.+?) +(\d\.\d\d) \[", run("compare_estimators", data_dir / "eegmat"))
    )
    baselines = {
        "correlation vectors": 0.48,
        "beta per pair": 0.57,
        "coherence, msc": 0.73,
        "ridge locking": 0.74,
        "DCCA, lambda and mu": 0.24,
        "DCCA, rho": 0.68,
    }
    assert {name: float(found[name]) for name in baselines} == pytest.approx(baselines, abs=0.06)


def test_patients_and_controls_on_the_moscow_set(run, data_dir):
    output = run("patients_and_controls", data_dir / "msu")
    assert float(re.search(r"balanced accuracy +([\d.]+)", output)[1]) >= 0.86
    assert float(re.search(r"shuffled labels (\d\.\d+)", output)[1]) == pytest.approx(0.5, abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "people", "least"),
    [("adhd", "ADHD: 61, Control: 60", 0.65), ("depression", "H: 11, MDD: 12", 0.65)],
)
def test_published_folders_give_a_score(run, data_dir, study, people, least):
    output = run("cohorts_from_folders", study, data_dir / study)
    assert f"People per label: {people}" in output
    assert float(re.search(r"balanced accuracy +([\d.]+)", output)[1]) >= least


def test_the_tbi_example_on_real_sidecars_with_generated_signals(run, data_dir, tmp_path):
    root = ds003522.build(data_dir / "ds003522", tmp_path / "ds003522", n_people=12, sfreq=125.0)
    with pytest.warns(UserWarning, match="articipants"):
        output = run("healthy_and_tbi", root)
    assert "9 people labelled 'TBI' against 3 others" in output
