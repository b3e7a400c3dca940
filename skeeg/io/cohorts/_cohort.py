"""A cohort: lazy recordings with their labels and people."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from skeeg._data.lazy import Recording
from skeeg._data.samples import read_samples
from skeeg._signal.quality import SignalQuality
from skeeg._utils.optional import require
from skeeg._utils.text import as_html
from skeeg.io.cohorts._summary import summarise
from skeeg.io.cohorts._table import matching
from skeeg.io.cutting._report import Report

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Survey:
    """What loading found out, for the summary."""

    reports: dict[str, Report]  # by path
    lacking: dict[str, list[str]]  # for each channel that is not common, the files without it
    absent: list[str]  # participants without a recording
    quality: dict[str, SignalQuality] | None = None  # by path
    notes: tuple[str, ...] = ()  # on the source as a whole, as are the doubts
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """Recordings that stay on disk, with what scikit-learn needs to know about each.

    `load_cohort` and the fetchers of `skeeg.datasets` make it. It unpacks as
    ``X, y, groups = cohort``.

    Attributes
    ----------
    recordings : list of Recording
        ``X``: one element for each recording, or for each epoch at ``level="epoch"``.
    y : ndarray of shape (n_elements,)
        The target: numbers if the whole column is numeric, else strings.
    groups : ndarray of str, of shape (n_elements,)
        The person behind each element, for a group-wise splitter.
    table : pandas.DataFrame
        One row for each element: ``path``, ``subject``, ``label`` (the target), ``visit``,
        ``condition``, the recording's ``n_epochs`` and ``n_dropped``, and the source's other
        columns. At epoch level it also has ``epoch`` and its ``onset`` in seconds, and with
        ``events=`` its ``event``.
    ch_names : list of str
        The channels of every element, in the order of the data.
    sfreq : float
        Sampling rate in Hz.
    skipped : dict of str to str
        The path and the reason for each recording that ``skip_unusable=True`` left out.
    """

    recordings: list[Recording]
    y: np.ndarray
    groups: np.ndarray
    table: "pd.DataFrame"
    ch_names: list[str]
    sfreq: float
    skipped: dict[str, str]
    _survey: Survey = field(kw_only=True)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.recordings, self.y, self.groups))

    def select(self, **column_values: Any) -> "Cohort":
        """Return the elements that have the given values, on the same channels.

        Parameters
        ----------
        **column_values
            For each column of `table`, a value or a list of values, as in
            ``select(condition="rest", visit=[1, 2])``.

        Raises
        ------
        ValueError
            If a column or a value does not occur, or no element has the combination.
        """
        keep = np.flatnonzero(matching(self.table, column_values))
        return replace(
            self,
            recordings=[self.recordings[i] for i in keep],
            y=self.y[keep],
            groups=self.groups[keep],
            table=self.table.iloc[keep].reset_index(drop=True),
        )

    @property
    def quality(self) -> SignalQuality | None:
        """The signal quality of each recording and channel, as measured while loading.

        It has one row for each file, in the order of `table`. It is None for a cohort that
        skeeg 0.1 saved: `skeeg.preprocessing.signal_quality` measures that one's recordings.
        """
        if (measured := self._survey.quality) is None:
            return None
        parts = [measured[path] for path in dict.fromkeys(self.table["path"])]
        return SignalQuality._join(parts, self.ch_names)

    def summary(self) -> str:
        """Say on one screen what needs attention, what the cohort holds and what it left out."""
        return summarise(self)

    def to_array(self) -> np.ndarray:
        """Read all the signals into memory, for libraries that take arrays.

        Returns
        -------
        ndarray
            In volts, with one entry for each of `y`. Its shape is (n_epochs, n_channels, n_times)
            at ``level="epoch"``, and else (n_recordings, n_epochs, n_channels, n_times).

        Raises
        ------
        ValueError
            If whole recordings differ in their number of epochs.
        """
        stacks = read_samples(self.recordings)
        counts = {stack.sample_shape[0] for stack in stacks}
        if len(counts) > 1:
            raise ValueError(
                f"The recordings have from {min(counts)} to {max(counts)} epochs, so they do not "
                f"make one array. Load them with max_epochs={min(counts)}, or with level='epoch'."
            )
        signals = np.empty((len(self.recordings), *stacks[0].sample_shape))
        for stack in stacks:
            if (data := stack.load()).shape[1:] != signals.shape[1:]:
                raise ValueError(f"The length of {stack.describe()} has changed. Load it again.")
            signals[stack.rows] = data
        return signals if self.recordings[0].epoch is None else signals[:, 0]

    def to_frame(self, estimator: Any) -> "pd.DataFrame":
        """Return the features of every element as a table, beside its subject and label.

        Parameters
        ----------
        estimator : transformer
            Any of skeeg's, or a pipeline or union of them. A fitted one is used as it is.
            Otherwise a copy is fitted on the whole cohort, without the labels.

        Returns
        -------
        pandas.DataFrame
            One row for each row of `table`. The columns are ``subject`` and ``label``, those of
            ``visit``, ``condition``, ``event`` and ``epoch`` that the cohort has, and the features.
        """
        if not hasattr(estimator, "transform"):
            raise ValueError(
                f"A {type(estimator).__name__} gives no features. Pass a transformer such as "
                "PhaseCoherence(), or a pipeline without its last step: model[:-1]."
            )
        try:
            check_is_fitted(estimator)
        except NotFittedError:
            estimator = clone(estimator)
            values = estimator.fit_transform(self.recordings)
        else:
            values = estimator.transform(self.recordings)
        pd = require("pandas", "io")
        features = pd.DataFrame(np.asarray(values), columns=estimator.get_feature_names_out())
        about = self.table.filter(["subject", "label", "visit", "condition", "event", "epoch"])
        return pd.concat([about.dropna(axis=1, how="all"), features], axis=1)

    def _repr_html_(self) -> str:
        return as_html(self.summary())

    def __repr__(self) -> str:
        first = self.recordings[0]
        epochs = "" if first.epoch is None else f"{len(self.recordings)} epochs from "
        return (
            f"Cohort({epochs}{self.table['path'].nunique()} recordings of "
            f"{len(set(self.groups))} people, {len(self.ch_names)} channels, {self.sfreq:g} Hz, "
            f"{first.n_times / self.sfreq:g} s epochs)"
        )
