"""Cross-validated scores of a classifier or a regressor, for people it has not seen."""

from typing import Any

from skeeg.evaluation._classification import ClassificationResult
from skeeg.evaluation._regression import RegressionResult
from skeeg.evaluation._study import Study


def evaluate_classification(
    model: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    positive: Any = None,
    cv: Any = 5,
    param_grid: Any = None,
    inner_cv: Any = 3,
    n_jobs: int | None = None,
    random_state: Any = 0,
    n_repeats: int = 1,
    covariates: Any = None,
    sites: Any = None,
    within_person: bool | None = None,
    verbose: bool | None = None,
) -> ClassificationResult:
    """Cross-validate a classifier of groups or conditions, and pool its predictions by person.

    Parameters
    ----------
    model : classifier
        Cloned for each fold. If its ``fit`` names ``groups``, it is given them.
    X : samples
        Recordings, epochs or features: whatever the model takes.
    y, groups : array of shape (n_samples,)
        Each sample's label and person. There are two labels or more. They may vary within a
        person, as rest and task do.
    positive : label, optional
        The patients' label. With two labels it is by default the one that is not a word for
        controls, or else 1 or True; the printed result says when that was a guess.
    cv : int, splitter or iterable of (train, test), default=5
        As for `subject_splits`. A split that leaks a person is refused.
    param_grid : dict or list of dict, optional
        Settings to choose among by balanced accuracy, inside each training set.
    inner_cv : int or splitter, default=3
        The splits of that search.
    n_jobs : int, optional
        Folds to run at once.
    random_state : int, optional
        The seed of the folds.
    n_repeats : int, default=1
        How often to draw the folds, from consecutive seeds. Scores are means over the repeats.
    covariates : DataFrame, dict of arrays or array, optional
        A row for each sample, for the model's `skeeg.stats.RemoveCovariates` and
        `skeeg.stats.NormativeDeviation` steps.
    sites : array of shape (n_samples,), optional
        Each sample's site, to leave out one site at a time in place of ``cv``. People are then
        compared within their site, and the result's ``by_site`` has each site's own.
    within_person : bool, optional
        Whether a person may have several labels. By default they may, unless that holds for at
        most a tenth of the people, which is taken for a slip in y.
    verbose : bool, optional
        Whether to show progress. By default, long runs show it in a terminal or a notebook.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import LogisticRegression
    >>> y, people = np.repeat([0, 1], 20), np.arange(40) // 2
    >>> X = 5.0 * y[:, None] + np.random.default_rng(0).standard_normal((40, 3))
    >>> auc = evaluate_classification(LogisticRegression(), X, y, people).auc
    >>> round(auc.value, 1), round(auc.low, 1)
    (1.0, 0.8)
    """
    study = Study.read(
        X,
        y,
        groups,
        continuous=False,
        positive=positive,
        needs_positive=True,
        within_person=within_person,
        cv=cv,
        n_repeats=n_repeats,
        sites=sites,
        covariates=covariates,
        param_grid=param_grid,
        inner_cv=inner_cv,
        n_jobs=n_jobs,
        random_state=random_state,
        verbose=verbose,
    )
    study.warn_if_lengths_differ()
    [result] = study.evaluate([model])
    study.warn_if_cleaning_differs([model])
    return result


def evaluate_regression(
    model: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    cv: Any = 5,
    param_grid: Any = None,
    inner_cv: Any = 3,
    n_jobs: int | None = None,
    random_state: Any = 0,
    n_repeats: int = 1,
    covariates: Any = None,
    sites: Any = None,
    verbose: bool | None = None,
) -> RegressionResult:
    """Cross-validate a regressor of age, a symptom score or the like, split and pooled by person.

    The parameters are those of `evaluate_classification`. y holds numbers, which may change between
    a person's visits. Each fold spans their range, and ``param_grid`` is searched by squared error.

    Returns
    -------
    RegressionResult
        ``mae``, ``rmse``, ``r2`` and ``correlation`` are each an `Estimate`. ``subjects``, ``y``
        and ``predicted`` hold the predictions; ``best_params``, ``repeats``, ``spread`` and
        ``to_frame`` are as in `ClassificationResult`. Where people's values change between
        visits, ``within_r2`` says whether the model follows that change.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import Ridge
    >>> rng, people = np.random.default_rng(0), np.arange(60) // 2
    >>> age = rng.uniform(20, 80, 30)[people]
    >>> X = age[:, None] + 10 * rng.standard_normal((60, 3))
    >>> evaluate_regression(Ridge(), X, age, people).r2.low > 0.8
    True
    """
    study = Study.read(
        X,
        y,
        groups,
        continuous=True,
        cv=cv,
        n_repeats=n_repeats,
        sites=sites,
        covariates=covariates,
        param_grid=param_grid,
        inner_cv=inner_cv,
        n_jobs=n_jobs,
        random_state=random_state,
        verbose=verbose,
    )
    study.warn_if_lengths_differ()
    [result] = study.evaluate([model])
    study.warn_if_cleaning_differs([model])
    return result
