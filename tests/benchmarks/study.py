"""The README's evaluation and its permutations, beside one pass over the files."""

import time
from tempfile import TemporaryDirectory

import numpy as np
from sklearn.base import clone

from skeeg._estimators.walk import routes
from skeeg.evaluation import evaluate_classification, permutation_test
from skeeg.pipelines import make_classification_pipeline

from .cohort import load, rest_files
from .timing import header, row

ROUNDS = 3
N_PERMUTATIONS = 10


def timed(function, *args, **options):
    start = time.process_time()
    result = function(*args, **options)
    return time.process_time() - start, result


def one_pass(cohort):
    """Seconds to read each file, to clean it, and to extract each block's features."""
    X, y, _ = cohort
    ways = list(routes(make_classification_pipeline(sfreq=cohort.sfreq, ch_names=cohort.ch_names)))
    reading, signals = timed(lambda: [recording.load() for recording in X])
    cleaning = 0.0
    for step in ways[0].steps:
        seconds, signals = timed(clone(step).fit_transform, signals)
        cleaning += seconds
    extraction = sum(timed(clone(way.extractor).fit_transform, signals, y)[0] for way in ways)
    return reading, cleaning, extraction


def evaluations(cohort):
    """Seconds with no cache, a cold one and a warm one, and for each further permutation."""
    with TemporaryDirectory() as folder:
        plain, cached = (make_classification_pipeline(memory=m) for m in (None, folder))
        runs = [timed(evaluate_classification, m, *cohort) for m in (plain, cached, cached)]
        few, many = (
            timed(permutation_test, cached, *cohort, n_permutations=count)[0]
            for count in (1, 1 + N_PERMUTATIONS)
        )
    assert all(np.array_equal(result.scores, runs[0][1].scores) for _, result in runs)
    return *(seconds for seconds, _ in runs), (many - few) / N_PERMUTATIONS


def run():
    cohort = load(rest_files())
    make_classification_pipeline().fit(cohort.recordings[:6], cohort.y[:6])  # compiles
    seconds = np.median([one_pass(cohort) + evaluations(cohort) for _ in range(ROUNDS)], axis=0)
    once = seconds[:3].sum()
    header("A study of 18 recordings", "Job", "Seconds", "Passes")
    jobs = (
        "One pass: reading",
        "One pass: cleaning",
        "One pass: features",
        "Evaluation without `memory=`",
        "Evaluation, cold cache",
        "Evaluation, warm cache",
        "Each permutation",
    )
    for job, each in zip(jobs, seconds, strict=True):
        row(job, f"{each:.2f}", f"{each / once:.2f}")
