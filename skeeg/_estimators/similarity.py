"""Similarity of a sample's correlation vector to learnt templates."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skeeg._data.columns import Columns, Group, Traits
from skeeg._data.samples import SampleBatch, count_samples, read_samples
from skeeg._data.targets import read_labels
from skeeg._engine.keyed_samples import take
from skeeg._estimators.correlation import CorrelationTransformer
from skeeg._kernels.correlation import CorrelationKernel, similarity
from skeeg._utils import checks
from skeeg._utils.batching import spans


@dataclass(kw_only=True, eq=False, repr=False)
class CorrelationVectorSimilarity(CorrelationTransformer):
    """How closely a sample's pattern of correlations resembles each template's.

    The similarity is the cosine between two centred correlation vectors, which is their
    Pearson correlation. The output has shape (n_samples, n_templates). Besides ``templates``, it
    takes ``bands`` and the three bias corrections of `CorrelationVectors`, and the common
    parameters. The vectors of several bands are joined end to end.

    The constructor's defaults are the paper's. For machine learning, start from `recommended`.

    Parameters
    ----------
    templates : {"auto", "class", "samples", "mean"}, default="auto"
        The mean vector of each class of y, each training sample's vector, or the mean of them
        all. ``"auto"`` is ``"class"`` where y holds class labels, and ``"samples"`` otherwise.
    fisher_z : bool, default=False
        Compare vectors of arctanh(r).
    centre : bool, default=False
        First subtract the training samples' mean vector. That removes the pattern that all heads
        share, which otherwise makes every similarity high.
    per_band : bool, default=False
        Compare each band's part of the vectors alone. There is then a column for each band and
        template.
    max_templates : int, optional
        Where the templates are samples, keep at most this many, evenly spaced through X.

    Attributes
    ----------
    templates_ : ndarray of shape (n_templates, n_bands * n_pairs)
        The templates' correlation vectors.
    classes_ : ndarray of shape (n_templates,)
        The class of each column. Only where the templates are classes.

    Examples
    --------
    >>> from skeeg import CorrelationVectorSimilarity
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=3, n_patients=0, individuality=0.3, random_state=0)
    >>> similarity = CorrelationVectorSimilarity().fit(cohort.rest, cohort.subjects)
    >>> similarity.transform(cohort.task).argmax(axis=1)
    array([0, 1, 2])
    """

    templates: str = "auto"
    fisher_z: bool = False
    centre: bool = False
    per_band: bool = False
    max_templates: int | None = None

    _recommended: ClassVar = {
        "bands": "standard",
        "fisher_z": True,
        "templates": "samples",
        "max_templates": 300,
        "centre": True,
        "per_band": True,
        "pooling": "trimmed",
    }
    _searched: ClassVar = {
        "templates": ["samples", "auto"],
        "centre": [True, False],
        "per_band": [True, False],
    }

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the templates from samples X and, for class templates, their labels y."""
        self._learn(read_samples(X), y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit, and return the training samples' similarities without correlating twice."""
        stacks = read_samples(X)
        return self._compare(stacks, self._learn(stacks, y))

    def transform(self, X: Any) -> np.ndarray:
        """Return similarities of shape (n_samples, n_templates)."""
        check_is_fitted(self)
        stacks = read_samples(X)
        return self._compare(stacks, self._features(stacks))

    def _kernel(self, pairs: np.ndarray) -> CorrelationKernel:
        fisher_z = checks.flag("fisher_z", self.fisher_z)
        return CorrelationKernel(
            pairs, self._filters(), self._corrections(), fisher_z, sfreq=self.sfreq_
        )

    def _traits(self, measure: str) -> Traits:
        return Traits(coupling=False)

    def _groups(self) -> list[Group]:
        return self._band_groups("r")

    def _columns(self) -> Columns:
        names = [f"similarity_{name}" for name in self._template_names]
        groups = [Group(name, band) for band in self._compared_bands() for name in names]
        return Columns.whole_head(groups, self.ch_names_)

    def _compared_bands(self) -> list[str | None]:
        if self.per_band and self.bands_:
            return list(self.bands_)
        return [None]

    def _kernel_columns(self) -> Columns:
        return super()._columns()

    def _learn(self, stacks: list[SampleBatch], y: Any) -> np.ndarray:
        kind = checks.choice("templates", self.templates, ("auto", "class", "samples", "mean"))
        if kind == "auto":
            kind = "class" if _holds_labels(y) else "samples"
        if checks.flag("centre", self.centre) and kind == "mean":
            raise ValueError(
                "centre=True subtracts the mean vector, which leaves nothing of templates='mean'. "
                "Set centre=False, or use other templates."
            )
        self._fit(stacks)
        self.__dict__.pop("classes_", None)
        checks.flag("per_band", self.per_band)
        length = len(self._kernel_columns()) // len(self._compared_bands())
        if length < 3:
            raise ValueError(
                f"Comparing correlation vectors needs at least 3 pairs, and there are only "
                f"{length}. Use 3 or more channels."
            )
        n_samples = count_samples(stacks)
        rows = np.arange(n_samples)
        if kind == "class":
            if not _holds_labels(y):
                raise ValueError(
                    f"Class templates need y to hold one class label for each of the {n_samples} "
                    "samples. Pass such a y, or use templates='samples' or 'mean'."
                )
            self.classes_, member_of = np.unique(
                read_labels("y", y, n_samples), return_inverse=True
            )
            self._template_names = [str(label) for label in self.classes_]
        elif kind == "samples":
            if self.max_templates is not None:
                most = checks.integer("max_templates", self.max_templates, 1)
                rows = np.linspace(0, n_samples, min(most, n_samples), endpoint=False, dtype=int)
            member_of = np.arange(len(rows))
            self._template_names = [f"sample{row}" for row in rows]
        else:
            member_of, self._template_names = np.zeros(n_samples, int), ["mean"]
        vectors = self._features(stacks)
        self.templates_ = _group_means(take(vectors, rows), member_of)
        self._mean = _group_means(vectors, np.zeros(n_samples, int))
        self._fitted = True
        return vectors

    def _by_band(self, vectors: np.ndarray) -> np.ndarray:
        """The parts of the vectors that are compared alone, along a new first axis."""
        n_bands = len(self._compared_bands())
        parts = vectors.reshape(len(vectors), len(self._poolings()), n_bands, -1)
        return parts.transpose(2, 0, 1, 3).reshape(n_bands, len(vectors), -1)

    def _compare(self, stacks: list[SampleBatch], vectors: np.ndarray) -> np.ndarray:
        columns = self._columns()
        out = self._allocate(stacks, len(columns))
        origin = self._mean if self.centre else 0.0
        templates = self._by_band(self.templates_ - origin)
        for part in spans(len(out), 8 * max(self.templates_.shape)):
            pairs = zip(self._by_band(vectors[part] - origin), templates, strict=True)
            out[part] = np.hstack([similarity(own, theirs) for own, theirs in pairs])
        self._check_defined(out, columns, "a vector of equal correlations resembles nothing")
        return out


def _holds_labels(y: Any) -> bool:
    labels = np.asarray(y, dtype=object)
    if labels.ndim == 0 or labels.shape[1:] not in ((), (1,)):
        return False
    return all(not checks.is_number(label) or label % 1 == 0 for label in labels.flat)


def _group_means(vectors: np.ndarray, member_of: np.ndarray) -> np.ndarray:
    """The mean of each group's vectors, over the entries that are not NaN."""
    sums, counts = np.zeros((2, member_of.max() + 1, vectors.shape[1]))
    for vector, group in zip(vectors, member_of, strict=True):
        sums[group] += np.nan_to_num(vector)
        counts[group] += ~np.isnan(vector)
    return sums / np.where(counts > 0, counts, np.nan)
