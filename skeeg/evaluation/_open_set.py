"""Turning away people who were never enrolled."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skeeg.evaluation._intervals import Estimate, Score, pooled_share
from skeeg.evaluation._result import Scored

_INFLATION = 2.0  # people share their models, and the thresholds are estimates too
_TITLES = {
    "identified": "enrolled people named rightly",
    "rejected": "enrolled people called unknown",
    "false_accepts": "strangers given a name",
    "true_claims_rejected": "true claims rejected",
    "false_claims_accepted": "strangers' claims accepted",
}


class Matches(NamedTuple):
    """A fitted model's people, each probe's scores for them, and any thresholds of its own."""

    subjects: np.ndarray
    scores: np.ndarray
    thresholds: tuple[float, float] | None = None
    margins: np.ndarray | None = None  # of the best matches, where a matcher names people by them

    @property
    def evidence(self) -> np.ndarray:
        """What must pass a threshold for each probe to be given a name."""
        return self.scores.max(axis=1) if self.margins is None else self.margins


@dataclass(frozen=True, repr=False)
class OpenSetResult(Scored):
    """What happens to enrolled people and to strangers at a threshold. Print it for a summary.

    A *trial* is one probe before one fold's model. It is judged at that model's own thresholds,
    or, if it has none, at thresholds set on the strangers of the other folds. A `TemplateMatcher`
    names a probe by the margin of its best match, and any other model by its score.

    Attributes
    ----------
    false_accept_rate : float
        The rate that was asked for.
    threshold, claim_threshold : float
        For use on everyone enrolled: the score that a best match must exceed to be named, and that
        which a claim to be one given person must exceed.
    trials : dict of str to ndarray
        For each trial: ``fold``, ``probe`` (its row), ``subject``, ``enrolled``, ``best_match``,
        its ``score``, whether it was ``accepted``, and ``claims_accepted``: the share of its claims
        that passed, of which an enrolled person makes only the true one. With a matcher there is
        also its ``margin``.
    margin_threshold : float or None
        The margin that a matcher's best match must exceed. The rates of naming are then those of
        this threshold, and ``threshold`` is the cosine that would stop as many strangers.
    """

    false_accept_rate: float
    threshold: float
    claim_threshold: float
    trials: dict[str, np.ndarray]
    margin_threshold: float | None = None

    @property
    def identified(self) -> Estimate:
        """The share of enrolled people's probes that pass the threshold with the right name."""
        return self._estimate("identified")

    @property
    def rejected(self) -> Estimate:
        """The share of enrolled people's probes that are called unknown."""
        return self._estimate("rejected")

    @property
    def false_accepts(self) -> Estimate:
        """The share of strangers' probes that are given a name."""
        return self._estimate("false_accepts")

    @property
    def true_claims_rejected(self) -> Estimate:
        """The share of enrolled people's claims to be themselves that fail."""
        return self._estimate("true_claims_rejected")

    @property
    def false_claims_accepted(self) -> Estimate:
        """The share of strangers' claims to be an enrolled person that pass."""
        return self._estimate("false_claims_accepted")

    def _scores(self) -> dict[str, Score]:
        who, known, accepted, claims = (
            self.trials[name] for name in ("subject", "enrolled", "accepted", "claims_accepted")
        )
        person = np.unique(who, return_inverse=True)[1]
        shares = {
            "identified": (accepted & (self.trials["best_match"] == who), known),
            "rejected": (~accepted, known),
            "false_accepts": (accepted, ~known),
            "true_claims_rejected": (1 - claims, known),
            "false_claims_accepted": (claims, ~known),
        }
        return {name: pooled_share(*parts, person, _INFLATION) for name, parts in shares.items()}

    def _predictions(self) -> dict[str, Any]:
        return self.trials

    def _tested(self) -> tuple[np.ndarray, ...]:
        return (np.unique(self.trials["subject"]),)

    def __repr__(self) -> str:
        heading = f"With thresholds set for {100 * self.false_accept_rate:g}% of false accepts"
        lines = (f"  {title:31} {self._estimate(name)}" for name, title in _TITLES.items())
        return "\n".join([heading, *lines])


def stranger_folds(
    enrolled: np.ndarray, probed: np.ndarray, n_folds: int, seed: int
) -> list[np.ndarray]:
    """The people who are each fold's strangers. Those never enrolled are dealt out as well."""
    rng = np.random.default_rng(seed)
    known, others = np.intersect1d(probed, enrolled), np.setdiff1d(probed, enrolled)
    order = np.concatenate([rng.permutation(known), rng.permutation(others)])
    folds = [order[start::n_folds] for start in range(n_folds)]
    if len(order) < n_folds or len(np.setdiff1d(enrolled, folds[0])) < 2 or len(known) < 2:
        raise ValueError(
            f"cv={n_folds} folds of people need at least {n_folds} probed people, and 2 who "
            f"stay enrolled in each, but {len(order)} are probed and {len(known)} of them "
            "enrolled. Use another cv, or more people."
        )
    return folds


def check_resolution(strangers: list[np.ndarray], probed: np.ndarray, rate: float) -> None:
    fewest = min(np.sum(~np.isin(probed, fold)) for fold in strangers)
    if rate * (fewest + 1) < 1:
        raise ValueError(
            f"false_accept_rate={rate} cannot be set from {fewest} probes of strangers. Use more "
            f"probes, or a rate of {np.ceil(1000 / (fewest + 1)) / 1000} or more."
        )


def judge(
    whole: Matches,
    matches: list[Matches],
    strangers: list[np.ndarray],
    probed: np.ndarray,
    rate: float,
) -> OpenSetResult:
    """``whole`` is of the model of everyone, and ``matches`` of those without each fold."""
    outside = [np.isin(probed, people) for people in strangers]
    if any(each.margins is None for each in matches):  # some fold had too few people for them
        whole, *matches = (each._replace(margins=None) for each in (whole, *matches))
    evidence = [each.evidence[rows] for each, rows in zip(matches, outside, strict=True)]
    impostors = [each.scores[rows] for each, rows in zip(matches, outside, strict=True)]
    parts = []
    for fold, match in enumerate(matches):
        subjects, scores, given, margins = match
        others = [each[:fold] + each[fold + 1 :] for each in (evidence, impostors)]
        threshold, claim_threshold = given or [_passed_by_chance(each, rate) for each in others]
        own = probed[:, None] == subjects
        known, passing = own.any(axis=1), scores > claim_threshold
        columns = {
            "fold": np.full(len(probed), fold),
            "probe": np.arange(len(probed)),
            "subject": probed,
            "enrolled": known,
            "best_match": subjects[scores.argmax(axis=1)],
            "score": scores.max(axis=1),
            "accepted": match.evidence > threshold,
            "claims_accepted": np.where(known, (passing & own).any(axis=1), passing.mean(axis=1)),
        }
        if margins is not None:
            columns["margin"] = margins
        parts.append({name: values[known | outside[fold]] for name, values in columns.items()})
    trials = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    measured = [_passed_by_chance(each, rate) for each in (evidence, impostors)]
    threshold, claim_threshold = whole.thresholds or measured
    if whole.margins is None:
        return OpenSetResult(rate, threshold, claim_threshold, trials)
    cosine = _passed_by_chance([scores.max(axis=1) for scores in impostors], rate)
    return OpenSetResult(rate, cosine, claim_threshold, trials, threshold)


def _passed_by_chance(strangers: list[np.ndarray], rate: float) -> float:
    # A new score passes the k-th highest of n with a chance of k / (n + 1).
    ranked = np.sort(np.concatenate(strangers, axis=None))
    return float(ranked[-max(1, int(rate * (len(ranked) + 1)))])
