"""A small study, models of every shape, and the plain way to fit them."""

import numpy as np
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import StackingClassifier, VotingClassifier
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from skeeg import CorrelationVectors, CorrelationVectorSimilarity, PhaseCoherence
from skeeg._engine.keyed_samples import take
from skeeg._estimators.union import SharedUnion
from skeeg.evaluation import subject_splits
from skeeg.evaluation._fold import Fold
from tests.helpers import assert_same, signals
from tests.scale.counting import Clip

PEOPLE = np.arange(8)
Y = PEOPLE % 2
RECORDINGS = np.array([signals(3, seed=person) for person in PEOPLE])


def scores(model, X):
    return model.predict_proba(X)


def features(model, X):
    return model[:-1].transform(X)


def folds_of(model, y=Y, groups=PEOPLE, respond=scores):
    return [Fold(model, y, *split, respond) for split in subject_splits(y, groups, cv=4)]


def assert_as_from_scratch(responses, folds, X):
    for response, fold in zip(responses, folds, strict=True):
        fitted = clone(fold.model).fit(take(X, fold.train), fold.y[fold.train])
        assert_same(response, fold.respond(fitted, take(X, fold.test)), 1e-10)


def classifier(*steps):
    return make_pipeline(*steps, SimpleImputer(), StandardScaler(), GaussianNB(var_smoothing=9))


def coherence(**params):
    return PhaseCoherence(sfreq=100, bands=["alpha"], **params)


def loudness(X):
    return np.array([np.std(x.load() if hasattr(x, "load") else x, axis=(0, 2)) for x in X])


TWO = [("a", classifier(coherence())), ("b", classifier(CorrelationVectors()))]
SEARCH = classifier(Clip(), coherence()), {"phasecoherence__taper": ["hann", "boxcar"]}
# Each computes two kinds of features.
MODELS = {
    "union": classifier(Clip(), make_union(coherence(), CorrelationVectorSimilarity())),
    "shared union": classifier(Clip(), SharedUnion([(n, m[:-1]) for n, m in TWO])),
    "search": GridSearchCV(*SEARCH, cv=2, scoring="neg_log_loss"),
    "random search": RandomizedSearchCV(*SEARCH, n_iter=2, cv=2, random_state=0),
    "voting": VotingClassifier(TWO, voting="soft"),
    "stacking": StackingClassifier(TWO, GaussianNB(var_smoothing=9), cv=2),
    "calibrated": CalibratedClassifierCV(VotingClassifier(TWO, voting="soft"), cv=2),
}
