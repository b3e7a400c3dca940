"""A person's network in a few numbers."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skeeg._data.columns import Columns
from skeeg._estimators.feature_names import Wrapper
from skeeg._utils.notices import warn
from skeeg.exceptions import SkeegWarning
from skeeg.networks._measures import agreement, common_pairs, lateralisation

_SUMMARIES = ("density", "agreement", "lateralisation")


class NetworkSummary(Wrapper):
    """The density of each sample's network, its agreement with a group's, and its side.

    Around ``TaskContrast(CoupledPairs(...), contrast="specific")`` this is the ridge papers' marker
    of brain injury. The group's network is learnt in `fit` alone. The output has three columns for
    each of the estimator's bands: the share of pairs marked, `agreement` and `lateralisation`.

    Parameters
    ----------
    estimator : transformer
        `CoupledPairs`, or a `skeeg.TaskContrast` of it. Channels need 10-20 or 10-10 names.
    reference : label, optional
        The class of y whose samples define the group's network, such as the controls. By default
        all training samples.
    share : float, default=0.5
        A pair belongs to the group's network if more than this share of the group has it.

    Attributes
    ----------
    network_ : ndarray of shape (n_estimator_features,)
        The group's network. ``estimator_.to_matrices`` arranges it by channel.
    estimator_ : transformer
        The fitted clone.

    Examples
    --------
    >>> from skeeg import RidgePhaseLocking, TaskContrast
    >>> from skeeg.datasets import make_cohort
    >>> from skeeg.networks import CoupledPairs
    >>> cohort = make_cohort(n_controls=5, n_patients=2, severity=1.0, random_state=0)
    >>> ridge = RidgePhaseLocking(sfreq=cohort.sfreq, ch_names=cohort.ch_names, bands=["theta"])
    >>> specific = TaskContrast(CoupledPairs(ridge), contrast="specific")
    >>> summary = NetworkSummary(specific, reference=0)
    >>> summary.fit_transform(list(zip(cohort.rest, cohort.task)), cohort.y).shape
    (7, 3)
    >>> summary.get_feature_names_out().tolist()
    ['density_peak_theta', 'agreement_peak_theta', 'lateralisation_peak_theta']
    """

    def __init__(self, estimator: Any, *, reference: Any = None, share: float = 0.5) -> None:
        self.estimator = estimator
        self.reference = reference
        self.share = share

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the group's network."""
        self._learn(X, y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit, and summarise each member of the group against the network of the others.

        Otherwise the training controls would agree with it better than new controls can.
        """
        networks, members = self._learn(X, y)
        references = np.tile(self.network_, (len(networks), 1))
        for member in members if len(members) > 1 else ():
            others = networks[members[members != member]]
            references[member] = common_pairs(others, share=self.share)
        return self._summarise(networks, references)

    def transform(self, X: Any) -> np.ndarray:
        """Return summaries of shape (n_samples, 3 * n_bands)."""
        check_is_fitted(self, "network_")
        return self._summarise(np.asarray(self.estimator_.transform(X)), self.network_)

    def _learn(self, X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        self.estimator_ = clone(self.estimator)
        networks = np.asarray(self.estimator_.fit_transform(X, y))
        members = np.arange(len(networks))
        if self.reference is not None:
            labels = np.asarray(y, dtype=object)
            if labels.shape != members.shape or not np.any(labels == self.reference):
                raise ValueError(
                    f"reference={self.reference!r} needs y with one label for each sample and that "
                    "label among them. Pass such a y, or use reference=None."
                )
            members = members[labels == self.reference]
        network = common_pairs(networks[members], share=self.share)
        self._summarise(network[None], network)  # refuses channels without a side
        if not np.nansum(network):
            warn(
                f"No pair is common to more than share={self.share:g} of the {len(members)} "
                "reference samples, so every agreement is 0. Lower share or the threshold.",
                SkeegWarning,
            )
        self.network_ = network
        return networks, members

    def _summarise(self, networks: np.ndarray, reference: np.ndarray) -> np.ndarray:
        columns = self._inner_columns()
        pairs = [(columns.ch_names[i], columns.ch_names[j]) for i, j in columns.members]
        own, other = (v.reshape(-1, len(columns.groups), len(pairs)) for v in (networks, reference))
        measured = np.sum(~np.isnan(own), axis=-1)
        density = np.nansum(own, axis=-1) / np.where(measured > 0, measured, np.nan)
        return np.hstack([density, agreement(own, other), lateralisation(own, pairs)])

    def _columns(self) -> Columns:
        inner = self._inner_columns()
        groups = [
            group._replace(measure=f"{summary}_{group.measure}")
            for summary in _SUMMARIES
            for group in inner.groups
        ]
        return Columns.whole_head(groups, inner.ch_names)
