"""Band covariances in the tangent space at the training mean."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skeeg._data.bands import BandsLike, resolve_bands
from skeeg._data.columns import Columns, Group, Traits
from skeeg._data.pairs import resolve_pairs, to_square, upper_triangle
from skeeg._data.samples import SampleBatch, read_samples
from skeeg._estimators.hum_drift import HumDriftTransformer
from skeeg._kernels.correlation import Corrections
from skeeg._kernels.covariance import CovarianceKernel
from skeeg._kernels.tangent import Seen, Space, channels_seen, lacks_rank, sum_to_zero
from skeeg._signal.filters import band_filters
from skeeg._utils import checks

_SHRINKAGE = {False: 0.01, True: 0.1}  # by whether the data lack rank


@dataclass(kw_only=True, eq=False, repr=False)
class TangentCovariances(HumDriftTransformer):
    """Each band's covariance matrix, in the tangent space at the training samples' mean.

    With C a sample's matrix, shrunk towards a multiple of the identity, and M the Riemannian
    mean of the training matrices::

        T = logm(M^(-1/2) C M^(-1/2))

    The output is T's upper triangle with its diagonal, for each band. Entries off the diagonal
    are multiplied by sqrt(2), so that lengths are Riemannian distances from M. ``pairs`` chooses
    among the entries, and ``pooling="median"`` or ``"trimmed"`` weighs a recording's epochs as
    Tyler's robust estimator does. A channel that is valid in no training sample is left out of
    later ones too. Besides those below, it takes the common parameters.

    For machine learning, start from `recommended`.

    Parameters
    ----------
    bands : "standard", dict, list of str, (float, float) or None, default="standard"
        By default those of the six standard bands that fit the rate and the epochs. None takes
        the signals as they are.
    shrinkage : "auto" or float, default="auto"
        ``"auto"`` is 0.1 where the training data lack rank, as after ICA, and 0.01 otherwise.
    normalize : {"sample", "band", None}, default="sample"
        Take out each sample's overall size, so that no unit remains, or that of each of its
        bands. With None, a sample must have the unit of the training data.
    max_iter : int, default=50
        The most steps towards the Riemannian mean, starting from the arithmetic one.

    Attributes
    ----------
    bands_ : dict or None
        The edges of each band in Hz.
    mean_ : ndarray of shape (n_bands, n_channels, n_channels)
        M.
    n_iter_ : int
        The iterations that finding M took.
    shrinkage_ : float
        The shrinkage used.

    Examples
    --------
    >>> from skeeg import TangentCovariances
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=4, n_patients=0, n_epochs=3, random_state=0)
    >>> features = TangentCovariances(sfreq=cohort.sfreq).fit_transform(cohort.rest)
    >>> features.shape, bool(abs(features.mean(axis=0)).max() < 1e-6)
    ((4, 1140), True)
    """

    bands: BandsLike = "standard"
    shrinkage: float | str = "auto"
    normalize: str | None = "sample"
    max_iter: int = 50

    _recommended: ClassVar = {"pooling": "trimmed"}
    _searched: ClassVar = {"shrinkage": [0.01, 0.1, 0.3]}

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the mean of the samples X. y is ignored."""
        self._learn(read_samples(X))
        return self

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit, and return the training samples' features without filtering twice."""
        return self._project(*self._learn(read_samples(X)))

    def transform(self, X: Any) -> np.ndarray:
        """Return features of shape (n_samples, n_bands * n_entries)."""
        check_is_fitted(self)
        triangles = self._triangles(read_samples(X))
        # The mean knows nothing of these channels, and the error would spread to every entry.
        triangles[..., self._unknown[self._entries()].any(axis=1)] = np.nan
        return self._project(triangles, self._space().seen(triangles))

    def _resolve(self, n_times: int) -> None:
        self.bands_ = None if self.bands is None else resolve_bands(self.bands, self.sfreq_)

    def _choose_pairs(self) -> np.ndarray:
        resolve_pairs(None, self.ch_names_)  # refuses a single channel
        pairs = resolve_pairs(self.pairs, self.ch_names_, include_self=True)
        return pairs if self.pairs is None else pairs[: len(self.pairs)]

    def _channels_used(self) -> np.ndarray:
        return np.arange(len(self.ch_names_))

    def _poolings(self) -> tuple[str, ...]:
        robust = checks.choice("pooling", self.pooling, ("sum", "median", "trimmed")) != "sum"
        return ("robust" if robust else "complete",)

    def _kernel(self, pairs: np.ndarray) -> CovarianceKernel:
        filters = band_filters(self.bands_, self.sfreq_) if self.bands_ else (None,)
        plain = Corrections(None, ar1=False, small_sample=False)
        return CovarianceKernel(self._entries(), filters, plain, sfreq=self.sfreq_)

    def _traits(self, measure: str) -> Traits:
        return Traits(coupling=False)

    def _groups(self) -> list[Group]:
        return [Group("tangent", band) for band in self.bands_ or [None]]

    def _columns(self) -> Columns:
        return Columns(self._groups(), self.pairs_, self.ch_names_)

    def _kernel_columns(self) -> Columns:
        return replace(self._columns(), members=self._entries())

    def _entries(self) -> np.ndarray:
        return upper_triangle(len(self.ch_names_))

    def _space(self) -> Space:
        return Space(len(self.ch_names_), self._centred, self.shrinkage_, self.normalize)

    def _triangles(self, stacks: list[SampleBatch]) -> np.ndarray:
        rows = self._features(stacks)
        return rows.reshape(len(rows), len(self._groups()), -1)

    def _learn(self, stacks: list[SampleBatch]) -> tuple[np.ndarray, list[Seen]]:
        checks.choice("normalize", self.normalize, ("sample", "band", None))
        max_iter = checks.integer("max_iter", self.max_iter, 0)
        if automatic := isinstance(self.shrinkage, str):
            checks.choice("shrinkage", self.shrinkage, ("auto",))
        else:
            self.shrinkage_ = checks.fraction("shrinkage", self.shrinkage, or_zero=True)
        self._fit(stacks)
        triangles, n_channels = self._triangles(stacks), len(self.ch_names_)
        some = np.nan_to_num(triangles[:: -(-len(triangles) // 200)])
        averaged = sum_to_zero(to_square(some, self._entries(), n_channels))
        self._centred = bool(averaged.all()) and n_channels > 2
        if not (plain := list(Space(n_channels, self._centred, 0.0, "band").seen(some))):
            raise ValueError(
                "The training samples have no valid channels to take a mean of. "
                "Check them with skeeg.preprocessing.signal_quality."
            )
        if automatic:
            self.shrinkage_ = _SHRINKAGE[lacks_rank(plain)]
        samples = list(self._space().seen(triangles))
        self._unknown = ~channels_seen(samples)
        self.mean_, self.n_iter_ = self._space().mean(samples, max_iter)
        self._fitted = True
        return triangles, samples

    def _project(self, triangles: np.ndarray, samples: Any) -> np.ndarray:
        out, space = np.full((*triangles.shape[:2], len(self.pairs_)), np.nan), self._space()
        weights = np.where(self.pairs_[:, 0] == self.pairs_[:, 1], 1, np.sqrt(2))
        for seen in samples:
            present = seen.basis.any(axis=1)[self.pairs_].all(axis=1)
            values = space.tangents(seen, self.mean_)[..., *self.pairs_.T]
            out[seen.rows] = values * np.where(present, weights, np.nan)
        return out.reshape(len(out), -1)
