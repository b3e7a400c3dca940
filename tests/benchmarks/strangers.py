"""Strangers at the identification pipeline's own threshold, and how sure it is of its people."""

import warnings

import numpy as np
from sklearn.base import clone

from skeeg._engine.store import FeatureStore, using
from skeeg.evaluation import evaluate_identification

from .cohorts import load, pipeline
from .timing import header, row

TASKS = ("eegmat", "depression, open to closed", "imagery")
N_GALLERIES = 30


def galleries_of_five(model, enrol, people, probe):
    """The mean shares of strangers' probes that are named, and of members' named rightly."""
    rng, shares = np.random.default_rng(0), []
    for _ in range(N_GALLERIES):
        member = np.isin(people, rng.permutation(np.unique(people))[:5])
        said = clone(model).fit(enrol[member], people[member]).predict(probe)
        shares.append([np.mean(said[~member] != -1), np.mean(said[member] == people[member])])
    return np.mean(shares, axis=0)


def column(task):
    enrol, people, probe, _ = epochs = load(task).epochs()
    model = pipeline(task, false_accept_rate=0.05)
    result = evaluate_identification(model, *epochs)
    sure = clone(model).fit(enrol, people).predict_proba(probe).max(axis=1).mean()
    small = galleries_of_five(model, enrol, people, probe)
    return {
        "Strangers given a name": result.open_set.false_accepts,
        "Enrolled people named rightly": result.open_set.identified,
        "Those two in galleries of five": f"{small[0]:.2f}, {small[1]:.2f}",
        "Strangers' claims accepted by `verify`": result.open_set.false_claims_accepted,
        "True claims rejected by `verify`": result.open_set.true_claims_rejected,
        "Equal error rate": result.eer,
        "Mean probability of the best match, and rank-1": f"{sure:.2f}, {result.rank().value:.2f}",
    }


def run():
    warnings.simplefilter("ignore")
    with using(FeatureStore()):
        columns = [column(task) for task in TASKS]
    header("At false_accept_rate=0.05", "Share of probes", *TASKS)
    for name in columns[0]:
        row(name, *(cells[name] for cells in columns))
