"""The shape of the distribution of correlations."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skeeg._data.columns import Columns, Group, Traits
from skeeg._estimators.correlation import CorrelationTransformer
from skeeg._kernels.beta import BetaKernel, RecordBetaKernel, Windows
from skeeg._kernels.beta_fit import METHODS
from skeeg._utils import checks

_OUTPUTS = {"shape": ("u", "v"), "location_concentration": ("location", "concentration")}


@dataclass(kw_only=True, eq=False, repr=False)
class BetaCorrelationFeatures(CorrelationTransformer):
    """The parameters of a beta distribution fitted to a sample's correlations.

    Each epoch or window gives one r for each pair. On [-1, 1] their density is taken to be::

        f(r) = (1 + r)^(u - 1) (1 - r)^(v - 1) / (B(u, v) 2^(u + v - 1))

    The output has shape (n_samples, 2 * n_bands * n_fits): all u, then all v. Besides those
    below, it takes ``bands`` and the three bias corrections of `CorrelationVectors`, and the
    common parameters.

    The constructor's defaults are the paper's. For machine learning, start from `recommended`.

    Parameters
    ----------
    scope : {"pooled", "pair", "channel", "record"}, default="pooled"
        One fit over all pairs, one for each pair, or one for each channel over its pairs.
        ``"record"`` is one fit over all pairs too, but of each pair's single r from the whole
        sample, as `CorrelationVectors` gives it. That is the paper's point for a person.
    window : float or "auto", optional
        Cut epochs into windows of this many seconds. ``"auto"`` is 0.5, or a quarter of the epoch
        if that is shorter. By default each epoch gives one r.
    overlap : float, default=0.0
        The fraction of a window that the next one shares. It has no effect without ``window``.
    method : {"mle", "moments"}, default="mle"
        Maximum likelihood, or the method of moments.
    output : {"shape", "location_concentration"}, default="shape"
        u and v, or log(u / v) and log(u + v). Classifiers do better on the latter, because
        u and v are heavy-tailed.

    Examples
    --------
    >>> from skeeg import BetaCorrelationFeatures
    >>> from skeeg.datasets import make_coupled_oscillators
    >>> X = make_coupled_oscillators(n_epochs=5, random_state=0)
    >>> beta = BetaCorrelationFeatures(scope="pair", window=0.5, sfreq=250)
    >>> beta.fit_transform(X).shape
    (5, 2)
    >>> beta.get_feature_names_out().tolist()
    ['u_ch0-ch1', 'v_ch0-ch1']
    """

    scope: str = "pooled"
    window: float | str | None = None
    overlap: float = 0.0
    method: str = "mle"
    output: str = "shape"

    _recommended: ClassVar = {
        "scope": "pair",
        "bands": "standard",
        "window": "auto",
        "output": "location_concentration",
        "pooling": "trimmed",
    }
    _searched: ClassVar = {"window": [0.25, 0.5, 1.0, 2.0], "method": ["mle", "moments"]}

    def _resolve(self, n_times: int) -> None:
        super()._resolve(n_times)
        if isinstance(self.window, str):
            checks.choice("window", self.window, ("auto",))
            self.window_ = min(0.5, n_times // 4 / checks.known_rate(self.sfreq_, "windows"))

    def _kernel(self, pairs: np.ndarray) -> BetaKernel:
        scope = checks.choice("scope", self.scope, ("pooled", "pair", "channel", "record"))
        if scope == "record" and self.window is not None:
            raise ValueError(
                "scope='record' takes each r from the whole sample, so it cannot use "
                f"window={self.window!r}. Leave window out, or use scope='pooled'."
            )
        window = self.window_ if isinstance(self.window, str) else self.window
        return (RecordBetaKernel if scope == "record" else BetaKernel)(
            pairs,
            self._filters(),
            self._corrections(),
            Windows.build(window, self.overlap, self.sfreq_),
            scope,
            checks.choice("method", self.method, METHODS),
            checks.choice("output", self.output, _OUTPUTS),
            refuse_perfect=self.on_invalid == "raise",
            sfreq=self.sfreq_,
        )

    def _traits(self, measure: str) -> Traits:
        return Traits(coupling=False)

    def _groups(self) -> list[Group]:
        return self._band_groups(*_OUTPUTS[self.output])

    def _columns(self) -> Columns:
        if self.scope == "pair":
            return super()._columns()
        groups = self._pooled(self._groups())
        if self.scope in ("pooled", "record"):
            return Columns.whole_head(groups, self.ch_names_)
        return Columns(groups, np.unique(self.pairs_)[:, None], self.ch_names_)
