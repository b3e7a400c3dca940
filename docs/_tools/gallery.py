"""Run the examples, and write a page for each with its picture and output.

    SKEEG_DATA=FOLDER python docs/_tools/gallery.py [NAME ...]

Without names, all are run. An example's title and text are its docstring.
"""

import ast
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from pictures import DOCS, keep_pictures

EXAMPLES = DOCS.parent / "examples"
SECTIONS = {
    "First steps": ["quickstart", "study_report", "cohorts_from_folders"],
    "Patients and controls": [
        "patients_and_controls",
        "what_differs",
        "healthy_and_tbi",
        "focal_injury",
    ],
    "Telling people apart": ["subject_identification", "compare_estimators", "subject_clustering"],
    "Searches and clusters of computers": ["grid_search", "dask_cluster"],
    "The papers' figures": ["paper_correlation", "paper_coherence", "paper_ridge", "paper_dcca"],
}
# The last argument is a folder in SKEEG_DATA. The other examples simulate their EEG.
ARGUMENTS = {
    "cohorts_from_folders": ["depression", "depression"],
    "compare_estimators": ["eegmat"],
    "patients_and_controls": ["msu"],
    "subject_identification": ["eegmat"],
    "what_differs": ["adhd"],
}
NOTICE = "<!-- Written by docs/_tools/gallery.py. Edit that script or the example instead. -->"
INTRODUCTION = """\
Each of these scripts answers one question. Its page shows what it draws and prints, and its code.
They are in the folder `examples` of a clone, and save their pictures in the current folder.

Most run on simulated EEG and need no download. Those that take an *eegmat folder* run on that
[public dataset](../cohorts.md#public-datasets) if you give one, and download into an empty one."""
_EXPECTED = "default:The channels that are missing"  # true of the depression set


def describe(name: str) -> tuple[str, str]:
    """An example's title, and the rest of its docstring."""
    docstring = ast.get_docstring(ast.parse((EXAMPLES / f"{name}.py").read_text("utf-8")))
    title, _, text = docstring.partition("\n")
    # A usage line is code, however it is indented.
    lines = [f"    {line}" if line.startswith("python ") else line for line in text.splitlines()]
    return title.removesuffix("."), "\n".join(lines).strip("\n")


def run(name: str) -> tuple[str, list[str]]:
    """What an example prints, and the names of its pictures."""
    arguments = ARGUMENTS.get(name, []).copy()
    if arguments:
        arguments[-1] = Path(os.environ["SKEEG_DATA"], arguments[-1]).resolve()
    with TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-W",
            "error::UserWarning",
            "-W",
            _EXPECTED,
            EXAMPLES / f"{name}.py",
            *arguments,
        ]
        done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True)
        return done.stdout.strip(), keep_pictures(Path(folder))


def page(name: str, output: str, pictures: list[str]) -> str:
    title, text = describe(name)
    command = " ".join([f"python examples/{name}.py", *ARGUMENTS.get(name, [])])
    parts = [f"# {title}", NOTICE, text, "## Result", f"From `{command}`:"]
    parts += [f"![{title}](../images/{picture})" for picture in pictures]
    parts += [f"```text\n{output}\n```", "## Code"]
    parts += [f"[examples/{name}.py](../../examples/{name}.py)"]
    return "\n\n".join(filter(None, parts)) + "\n"


def index() -> str:
    parts = ["# Gallery", NOTICE, INTRODUCTION]
    for section, names in SECTIONS.items():
        parts += [f"## {section}", '<div class="grid cards" markdown>']
        parts += [f"- [![](../images/{n}.png) {describe(n)[0]}]({n}.md)" for n in names]
        parts += ["</div>"]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    for name in sys.argv[1:] or [name for names in SECTIONS.values() for name in names]:
        print(name, flush=True)
        (DOCS / "gallery" / f"{name}.md").write_text(page(name, *run(name)), "utf-8")
    (DOCS / "gallery" / "index.md").write_text(index(), "utf-8")
