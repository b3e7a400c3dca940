"""The Python in the README and in each page of the docs runs, in order."""

import re
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

from skeeg.datasets import make_cohort

ROOT = Path(__file__).parents[2]
PAGES = {
    page.relative_to(ROOT).as_posix(): blocks
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))
    if page.name != "tutorial.md"  # it needs real EEG, and runs with the examples
    and (blocks := re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))
}


def write_study(folder):
    """The folder of EDF files and the spreadsheet that the first pages take the reader to have."""
    folder.mkdir()
    cohort = make_cohort(n_controls=5, n_patients=5, n_epochs=4, random_state=0)
    for subject, recording in zip(cohort.subjects, cohort.task, strict=True):
        signals = [
            edfio.EdfSignal(signal, cohort.sfreq, label=name, physical_dimension="uV")
            for name, signal in zip(cohort.ch_names, 1e6 * np.hstack(recording), strict=True)
        ]
        edfio.Edf(signals).write(folder / f"{subject}.edf")
    table = {"path": [f"{subject}.edf" for subject in cohort.subjects], "subject": cohort.subjects}
    labels = np.where(cohort.y, "patient", "control")
    pd.DataFrame(table | {"label": labels}).to_excel(folder / "labels.xlsx", index=False)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_snippets(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if "study/labels.xlsx" in "".join(PAGES[page]):
        write_study(tmp_path / "study")
    namespace = {"__name__": "__main__"}
    for block in PAGES[page]:
        exec(compile(block, page, "exec"), namespace)
