"""From a model and a cohort to a page."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from skeeg._utils import checks
from skeeg.report._analysis import analyse
from skeeg.report._design import read_design
from skeeg.report._file import check_page, write_whole
from skeeg.report._page import render


def study_report(
    model: Any,
    cohort: Any,
    path: str | PathLike[str],
    *,
    title: str | None = None,
    kind: str | None = None,
    positive: Any = None,
    covariates: Any = None,
    probe: Any = None,
    cv: Any = None,
    n_repeats: int = 1,
    param_grid: Any = None,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    n_jobs: int | None = None,
    random_state: Any = 0,
    verbose: bool | None = None,
) -> Path:
    """Evaluate a model on a cohort, and write the study as one self-contained HTML page.

    The page opens with what a reader must know before trusting the score. Then come the score
    beside chance, band power and the confound audit, what drives the model, what differs on the
    head, the cohort and its signal quality, every warning, and the settings and versions.

    Warnings go into the page instead of being raised. If the model cannot be scored, that error is
    raised and nothing is written. Any other part that cannot be made says why on the page.

    Parameters
    ----------
    model : classifier or regressor
        A ready-made pipeline or your own. Only clones of it are fitted.
    cohort : Cohort, SimulatedCohort or (X, y, groups)
        From `skeeg.io.load_cohort` or `skeeg.datasets.make_cohort`, or else the samples with each
        one's label and person.
    path : path-like
        A name that ends in ``.html``, in a folder that exists. A file of that name is replaced,
        but only by a complete page.
    title : str, optional
        The page's heading.
    kind : {"classification", "regression", "identification"}, optional
        By default a regressor makes it a regression. Labels that are the people themselves, or a
        model that ends in a `TemplateMatcher`, make it an identification.
    positive : label, optional
        In a classification, the patients' label. It sets the direction of curves and effects.
    covariates : list of str, DataFrame, dict of arrays or array, optional
        Columns of ``cohort.table``, or a row for each sample. They are audited as confounds, and
        given to any `skeeg.stats.RemoveCovariates` step. By default the audit takes the table's
        age, sex, gender, handedness, site, date, visit and condition, where it has them.
    probe : dict or array of bool, optional
        In an identification, the samples to probe with, as in ``{"visit": 2}``. The others enrol.
        By default each person enrols on their first visit, condition or recording.
    cv : int, splitter or iterable of (train, test), optional
        As for `skeeg.evaluation.evaluate_classification`. By default 5 folds, or as many as the
        smallest group has people.
    param_grid : dict or list of dict, optional
        Settings to choose among, such as `skeeg.pipelines.search_space` gives. The search is
        nested, so nobody's score comes from a setting that their own data helped to choose. What
        drives the model is shown for the setting that was chosen most often.
    n_repeats, n_jobs, random_state, verbose
        As for `skeeg.evaluation.evaluate_classification`.
    sfreq, ch_names
        The rate and channels of arrays, if the model does not state them.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import tempfile
    >>> from sklearn.linear_model import LogisticRegression
    >>> from sklearn.pipeline import make_pipeline
    >>> from skeeg import CorrelationVectors
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=3, n_patients=3, n_epochs=2, random_state=0)
    >>> model = make_pipeline(CorrelationVectors(), LogisticRegression())
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = study_report(model, cohort, f"{folder}/study.html", cv=2)
    ...     "Few people" in page.read_text(encoding="utf-8")
    True
    """
    target = check_page(path, title)
    design = read_design(
        model,
        cohort,
        kind=kind,
        positive=positive,
        covariates=covariates,
        probe=probe,
        cv=cv,
        n_repeats=n_repeats,
        param_grid=param_grid,
        sfreq=sfreq,
        ch_names=ch_names,
        random_state=checks.short_seed(random_state),
        n_jobs=checks.n_jobs(n_jobs),
        verbose=verbose,
    )
    write_whole(target, render(analyse(design), title))
    return target
