"""Results with one value for each feature."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skeeg._data.columns import Columns
from skeeg._utils import checks
from skeeg._utils.optional import require
from skeeg._utils.text import NotebookView

_N_PRINTED = 5
_CORRECTED = {
    "max": "corrected by the largest statistic",
    "fdr": "corrected for the false discovery rate",
    "network": "corrected by connected components",
    None: "uncorrected",
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FeatureResult(NotebookView):
    """What every result says of its features.

    Attributes
    ----------
    names : ndarray of shape (n_features,)
        In the order of the estimator's columns, as all other arrays are.
    n_people : ndarray of shape (n_features,)
        How many people had each feature.
    estimator : transformer or None
        The fitted clone, without any cleaning that came before it.
    note : str
        What was done about unequal lengths or covariates, and any caution about too few controls.
    """

    names: np.ndarray
    n_people: np.ndarray
    estimator: Any
    note: str
    _columns: list[Columns]

    @property
    def ch_names(self) -> list[str]:
        """The channels of `to_matrices`."""
        return list(dict.fromkeys(name for part in self._described() for name in part.ch_names))

    def _described(self) -> list[Columns]:
        if not self._columns:
            raise ValueError(
                "It is not known which channels these features belong to. Use one of skeeg's "
                "estimators, followed by no step that changes its columns."
            )
        return self._columns

    def _matrices(self, values: ArrayLike) -> dict[str, np.ndarray]:
        values, parts, channels = np.asarray(values, dtype=float), self._described(), self.ch_names
        if values.shape != self.names.shape:
            raise ValueError(
                f"values has shape {values.shape}, but needs one entry for each of the "
                f"{len(self.names)} features."
            )
        matrices: dict[str, np.ndarray] = {}
        pieces = np.split(values, np.cumsum([len(part) for part in parts])[:-1])
        for number, (part, piece) in enumerate(zip(parts, pieces, strict=True), 1):
            at = [channels.index(name) for name in part.ch_names]
            for label, matrix in part.matrices(piece).items():
                whole = np.full((len(channels),) * 2, np.nan)
                whole[np.ix_(at, at)] = matrix
                matrices[f"{label}#{number}" if label in matrices else label] = whole
        return matrices

    def _frame(self, values: dict[str, np.ndarray]) -> Any:
        tables = [part.table() for part in self._columns] or [{}]
        described = {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}
        columns = {"name": self.names} | {
            key: column
            for key, column in described.items()
            if key != "name" and any(value is not None for value in column)
        }
        return require("pandas", "io").DataFrame(columns | values | {"n_people": self.n_people})

    def _footnotes(self, values: np.ndarray) -> list[str]:
        n_missing = np.isnan(values).sum()
        missing = f"{n_missing} features lack the people or the variation that it takes."
        return [line for line in (missing if n_missing else "", self.note) if line]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Comparison(FeatureResult):
    """A test of each feature. Print it for a summary.

    Attributes
    ----------
    pvalues, uncorrected : ndarray of shape (n_features,)
        Two-sided, with and without the correction. NaN where too few people have the feature.
    effects : ndarray of shape (n_features,)
        The size of each difference, by the measure that `effect_size` names. For two labels, it is
        positive where the second has the larger values.
    statistics : ndarray of shape (n_features,)
        t for two labels, and F for more.
    labels : list
        What was compared, with the reference first.
    means : ndarray of shape (n_labels, n_features)
        Over people, and not adjusted for covariates.
    effect_size : str
        Such as ``"Cohen's d"``.
    correction : str or None
        As it was asked for.
    """

    pvalues: np.ndarray
    uncorrected: np.ndarray
    effects: np.ndarray
    statistics: np.ndarray
    labels: list[Any]
    means: np.ndarray
    effect_size: str
    correction: str | None
    _title: str

    def significant(self, alpha: float = 0.05) -> np.ndarray:
        """Return which features have a p-value of at most ``alpha``."""
        return self.pvalues <= checks.fraction("alpha", alpha)

    def to_matrices(
        self, values: ArrayLike | None = None, *, alpha: float = 0.05
    ) -> dict[str, np.ndarray]:
        """Return a matrix for each measure and band, which `skeeg.viz.plot_pairs` draws.

        By default they hold the effects that are significant at ``alpha``, and NaN elsewhere.
        """
        if values is None:
            values = np.where(self.significant(alpha), self.effects, np.nan)
        return self._matrices(values)

    def to_frame(self) -> Any:
        """Return a ``pandas.DataFrame`` with a row for each feature."""
        tests = {
            "effect": self.effects,
            "statistic": self.statistics,
            "pvalue": self.pvalues,
            "uncorrected": self.uncorrected,
        }
        means = zip(self.labels, self.means, strict=True)
        return self._frame(tests | {f"mean_{label}": mean for label, mean in means})

    def __repr__(self) -> str:
        found = np.flatnonzero(self.significant())
        first = found[np.lexsort([-np.abs(self.effects[found]), self.pvalues[found]])][:_N_PRINTED]
        width = max(map(len, self.names[first]), default=0)
        lines = [
            f"{len(found)} of {len(self.names)} features differ at p <= 0.05, "
            f"{_CORRECTED[self.correction]}",
            *(
                f"  {self.names[k]:{width}}  {self.effect_size} {self.effects[k]:+.2f}  "
                f"p = {self.pvalues[k]:.2g}"
                for k in first
            ),
            *self._footnotes(self.pvalues),
        ]
        return "\n  ".join([self._title, *lines])


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Reliability(FeatureResult):
    """Each feature's intraclass correlation. Print it for a summary.

    Attributes
    ----------
    icc, low, high : ndarray of shape (n_features,)
        The correlation between two single visits, and its 95% interval. NaN where fewer than two
        people have the feature twice, or it never varies.
    kind : str
        Which one, in McGraw and Wong's notation: ``"ICC(A,1)"``, ``"ICC(C,1)"`` or ``"ICC(1,1)"``.
    """

    icc: np.ndarray
    low: np.ndarray
    high: np.ndarray
    kind: str

    def to_matrices(self, values: ArrayLike | None = None) -> dict[str, np.ndarray]:
        """Return `icc`, or the values, as a matrix for each measure and band."""
        return self._matrices(self.icc if values is None else values)

    def to_frame(self) -> Any:
        """Return a ``pandas.DataFrame`` with a row for each feature."""
        return self._frame({"icc": self.icc, "low": self.low, "high": self.high})

    def __repr__(self) -> str:
        low, middle, high = np.nanquantile(self.icc, [0.25, 0.5, 0.75])
        lines = [
            f"{self.kind} of {len(self.names)} features in {self.n_people.max()} people",
            f"median {middle:.2f}, quartiles {low:.2f} and {high:.2f}",
            *self._footnotes(self.icc),
        ]
        return "\n  ".join(lines)
