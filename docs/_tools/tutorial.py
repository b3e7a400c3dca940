"""Run the tutorial on the real cohort, and write what it prints and draws back into its page.

SKEEG_DATA=FOLDER python docs/_tools/tutorial.py
"""

import io
import os
import re
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

from pictures import DOCS, keep_pictures

PAGE = DOCS / "tutorial.md"
STEP = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(?:\n```text\n(?P<output>.*?)^```\n)?", re.S | re.M
)


def rerun(page: str) -> str:
    """Run a page's code in the current folder, and return the page with today's output."""
    namespace = {"__name__": "__main__"}

    def run_step(step: re.Match[str]) -> str:
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile(step["code"], PAGE.name, "exec"), namespace)
        output = f"\n```text\n{printed.getvalue()}```\n" if printed.getvalue() else ""
        return f"```python\n{step['code']}```\n{output}"

    return STEP.sub(run_step, page)


if __name__ == "__main__":
    cohort = Path(os.environ["SKEEG_DATA"], "adhd").resolve()
    with TemporaryDirectory() as name, chdir(name):
        Path("adhd").symlink_to(cohort)
        PAGE.write_text(rerun(PAGE.read_text("utf-8")), "utf-8")
        keep_pictures(Path(name))
    print("Now check that the prose of the tutorial still fits its output.")
