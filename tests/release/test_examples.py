"""The scripts in examples/ and the tutorial run, say what they should, and are in the docs."""

import re
import runpy
import sys
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from tests.io import ds003522

EXAMPLES = Path(__file__).parents[2] / "examples"
DOCS = EXAMPLES.with_name("docs")
NAMES = sorted(path.stem for path in EXAMPLES.glob("[!_]*.py"))
SIMULATED = {
    "quickstart": r"accuracy 0\.[6-9]\d \(chance 0.04\)\n.*balanced accuracy 0\.[6-9]",
    "subject_identification": r"Per epoch.*\n +rank-1 +(0\.[7-9]|1\.00)",
    "subject_clustering": r"Cluster 2: sim",
    "grid_search": r"nested 0\.[6-9]",
    "healthy_and_tbi": r"nothing about real TBI(.|\n)*balanced accuracy +0\.[7-9]",
    "focal_injury": r"Simulated EEG(.|\n)*AUC +(0\.9|1\.00)(.|\n)*highest_power_delta +Cohen's d -",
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
        return capsys.readouterr().out

    return run_example


@pytest.fixture
def tool(monkeypatch):
    """Import one of the scripts that write the docs."""
    monkeypatch.syspath_prepend(DOCS / "_tools")
    return import_module


@pytest.fixture
def some_children(data_dir, tmp_path):
    """A sixth of the ADHD cohort, to spare time."""
    for group in ("ADHD", "Control"):
        (tmp_path / "adhd" / group).mkdir(parents=True)
        for path in sorted((data_dir / "adhd" / group).glob("*.mat"))[::6]:
            (tmp_path / "adhd" / group / path.name).symlink_to(path)
    return tmp_path / "adhd"


@pytest.mark.parametrize("name", NAMES)
def test_the_gallery_shows_the_picture_and_output_of(name, tool):
    gallery, page = tool("gallery"), (DOCS / "gallery" / f"{name}.md").read_text("utf-8")
    output = re.search(r"```text\n(.+?)\n```", page, re.S)[1]
    pictures = re.findall(r"\]\(\.\./images/(.+)\)", page)
    assert f"{name}.png" in pictures
    assert all((DOCS / "images" / picture).stat().st_size < 200_000 for picture in pictures)
    assert page == gallery.page(name, output, pictures), "run docs/_tools/gallery.py"
    assert f"({name}.md)" in (DOCS / "gallery" / "index.md").read_text("utf-8")


def test_no_example_is_forgotten():
    on_real_data = {
        "cohorts_from_folders",
        "compare_estimators",
        "patients_and_controls",
        "what_differs",
    }
    assert set(NAMES) - on_real_data == set(SIMULATED)  # the others have tests of their own


@pytest.mark.slow
@pytest.mark.parametrize("name", SIMULATED)
def test_on_simulated_eeg(run, name, tmp_path):
    assert re.search(SIMULATED[name], run(name))
    assert list(tmp_path.glob(f"{name}.*"))


@pytest.mark.slow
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


@pytest.mark.slow
def test_patients_and_controls_on_the_moscow_set(run, data_dir):
    output = run("patients_and_controls", data_dir / "msu")
    assert float(re.search(r"balanced accuracy +([\d.]+)", output)[1]) >= 0.86
    assert float(re.search(r"shuffled labels (\d\.\d+)", output)[1]) == pytest.approx(0.5, abs=0.06)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The channels that are missing")
def test_a_folder_of_named_files_gives_a_score(run, data_dir):
    output = run("cohorts_from_folders", "depression", data_dir / "depression")
    assert "People per label: H: 11, MDD: 12" in output
    assert float(re.search(r"balanced accuracy +([\d.]+)", output)[1]) >= 0.65


@pytest.mark.slow
def test_a_folder_for_each_group_gives_a_score(run, some_children):
    output = run("cohorts_from_folders", "adhd", some_children)
    assert "People per label: ADHD: 11, Control: 10" in output
    assert "11 people labelled 'ADHD' against 10 others\n  balanced accuracy" in output


@pytest.mark.slow
def test_what_differs_draws_the_pairs_that_it_counts(run, data_dir, tmp_path):
    output = run("what_differs", data_dir / "adhd")
    assert re.search(r"As recorded\n.*855.*Adjusted for quality\n.*855", output, re.S)
    assert "The audit finds that the groups differ in:" in output
    counts = re.findall(r"minus 'Control' \(60 people\).*\n +(\d+) of 855 features", output)
    drawn = [len(ax.collections[0].get_segments()) for ax in plt.gcf().axes if ax.get_title()]
    assert list(map(int, counts)) == [sum(drawn[:5]), sum(drawn[5:])]
    assert any(drawn)  # in a part of the cohort, no pair differs
    assert (tmp_path / "what_differs.png").exists()


@pytest.mark.slow
def test_the_tutorial_runs_and_prints_what_its_page_shows(tool, some_children, monkeypatch):
    monkeypatch.chdir(some_children.parent)
    tutorial = tool("tutorial")
    page = tutorial.PAGE.read_text("utf-8")
    rerun = tutorial.rerun(page)

    def headings(text):
        """Each step's first line of output, without the numbers that fewer children change."""
        lines = [(step["output"] or "").partition("\n")[0] for step in tutorial.STEP.finditer(text)]
        return [re.sub(r"\d+", "#", line) for line in lines]

    assert headings(rerun) == headings(page)
    assert "People per label: ADHD: 11, Control: 10" in rerun
    assert "ADHD against controls" in Path("tutorial_report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_tbi_example_on_real_sidecars_with_generated_signals(run, data_dir, tmp_path):
    root = ds003522.build(data_dir / "ds003522", tmp_path / "ds003522", n_people=12, sfreq=125.0)
    with pytest.warns(UserWarning, match="articipants"):
        output = run("healthy_and_tbi", root)
    assert "9 people labelled 'TBI' against 3 others" in output
