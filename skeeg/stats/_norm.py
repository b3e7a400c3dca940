"""What the controls' features are like, and how far a sample lies from that."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

FEWEST_CONTROLS = 5
ENOUGH_CONTROLS = 15  # with fewer, a corrected test misses all but large differences
_DECILE = 1.2816  # of the standard normal distribution
_SKEW_NOISE = 2.6  # the variance of a normal sample's skew, times the sample's size
_STRAIGHT = 0.3  # on a short tail, the logarithm goes on as a line from this argument down
_OUTLIER = 3.0  # robust standard deviations, beyond which a control moves the norm no further
_MOST_BORROWED = 12.0  # degrees of freedom
_FEWEST_ALIKE = 8  # features, for them to say anything of each other
_UNSEEN = 1e4  # the leverage of a direction in which no control lies
_FLOOR = 1e-12  # of a feature's variance, so that constant controls give a finite statistic


@dataclass(frozen=True)
class Norm:
    """A linear model of each feature in the controls. Arrays have the features on their first axis.

    A design has a row for each sample, which holds 1 and then the sample's covariates.
    """

    trend: np.ndarray  # the covariates' plain effects, which go before a feature's shape is judged
    centre: np.ndarray
    scale: np.ndarray
    skew: np.ndarray
    coef: np.ndarray
    inverse: np.ndarray  # of the design's products, over the controls who have the feature
    variance: np.ndarray
    dof: np.ndarray  # NaN where too few controls have the feature

    @classmethod
    def plain(cls, values: np.ndarray, design: np.ndarray, people: np.ndarray) -> Self:
        """Take each feature as it is, which gives Crawford and Howell's t."""
        centre, scale = np.fmin.reduce(values), _range(values)
        fit = _least_squares((values - centre) / scale, design, _weights(people))
        return cls(np.zeros(fit[0].shape), centre, scale, np.zeros(len(scale)), *fit)

    @classmethod
    def robust(
        cls,
        values: np.ndarray,
        design: np.ndarray,
        people: np.ndarray,
        kinds: np.ndarray,
        *,
        skewed: bool = False,
    ) -> Self:
        """Allow for skew, for odd controls, and for how little a few controls say.

        ``kinds`` numbers the features, with one number for each run of a measure and band. A
        feature's skew and variance are drawn towards those of its kind, as far as these agree. That
        is empirical Bayes, and for the variance it is the moderated t of Smyth (2004). Unless the
        features are known to be ``skewed``, a kind's own skew is drawn towards 0 as well.
        """
        weights = _weights(people)
        trend = np.zeros((values.shape[1], design.shape[1]))
        if design.shape[1] > 1:  # a mixture of sites or ages would pass for skew, or for outliers
            trend[:, 1:] = _least_squares(values - np.fmin.reduce(values), design, weights)[0][
                :, 1:
            ]
            values = values - design @ trend.T
        low, centre, high = _deciles(values)
        smooth = (low < centre) & (centre < high)  # else it takes few values, and has no shape
        skew, scale = np.zeros(len(centre)), _range(values)
        above, below = (high - centre)[smooth], (centre - low)[smooth]
        noise = _SKEW_NOISE / (weights @ ~np.isnan(values))[smooth]
        # Tukey's g, which for a log-normal distribution is its sigma.
        scaled = (values[:, smooth] - centre[smooth]) / (above + below)
        alike = np.zeros(len(noise)) if skewed else _correlation(scaled, kinds[smooth])
        skew[smooth] = _shrink(np.log(above / below) / _DECILE, noise, kinds[smooth], alike)
        tilt = _DECILE * skew[smooth]
        scale[smooth] = (above + below) * np.exp(tilt) / (2 * _DECILE * special.exprel(2 * tilt))

        limit = np.where(smooth, _OUTLIER, np.inf)
        symmetric = np.clip(_unskew((values - centre) / scale, skew), -limit, limit)
        norm = cls(trend, centre, scale, skew, *_least_squares(symmetric, design, weights))
        return norm._moderated(kinds, smooth & (norm.variance > _FLOOR))

    def distances(self, values: np.ndarray, design: np.ndarray) -> np.ndarray:
        """How far each value is from the expected one, in the controls' standard deviations."""
        standard = (values - design @ self.trend.T - self.centre) / self.scale
        residuals = _unskew(standard, self.skew) - design @ self.coef.T
        return residuals / np.sqrt(np.maximum(self.variance, _FLOOR))

    def statistics(self, values: np.ndarray, design: np.ndarray) -> np.ndarray:
        """The same as a t statistic, which allows for the error of the expected value."""
        leverage = _outer(design) @ self.inverse.reshape(len(self.inverse), -1).T
        leverage[leverage > 0.05 * _UNSEEN] = np.nan  # no control is in the sample's category
        return self.distances(values, design) / np.sqrt(1 + leverage)

    def _moderated(self, kinds: np.ndarray, usable: np.ndarray) -> Self:
        variance, dof = self.variance.copy(), self.dof.copy()
        own, half, unit = variance[usable], dof[usable] / 2, self.scale[usable] ** 2
        logs = np.log(own * unit) - special.digamma(half) + np.log(half)
        count, mean, excess = _beyond_noise(logs, _trigamma(half), kinds[usable])
        # The prior's degrees of freedom, from the first two terms of `_trigamma`.
        borrowed = np.minimum((1 + np.sqrt(1 + 2 * excess)) / (excess + _FLOOR), _MOST_BORROWED)
        prior = np.exp(mean + special.digamma(borrowed / 2) - np.log(borrowed / 2)) / unit
        borrowed[count < _FEWEST_ALIKE] = 0
        dof[usable] += borrowed
        variance[usable] = own + (prior - own) * borrowed / dof[usable]
        return replace(self, variance=variance, dof=dof)


def _weights(people: np.ndarray) -> np.ndarray:
    """Each person counts once, however many samples they have."""
    return 1 / np.bincount(people)[people]


def _outer(design: np.ndarray) -> np.ndarray:
    return (design[:, :, None] * design[:, None]).reshape(len(design), -1)


def _least_squares(
    values: np.ndarray, design: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The last four fields of a `Norm`, each feature from the samples that have it."""
    known, n_terms = ~np.isnan(values), design.shape[1]
    weighed, filled = known * weights[:, None], np.where(known, values, 0)
    gram = (weighed.T @ _outer(design)).reshape(-1, n_terms, n_terms)
    inverse, projection = _pseudo_inverse(gram)
    coef = np.einsum("fpq,fq->fp", inverse, (weighed * filled).T @ design)
    inverse += _UNSEEN * (np.eye(n_terms) - projection)
    n_people = weighed.sum(axis=0)
    dof = n_people - np.round(np.trace(projection, axis1=1, axis2=2))
    dof[(n_people < FEWEST_CONTROLS - 1.5) | (dof < 1.5)] = np.nan
    return coef, inverse, np.sum(weighed * (filled - design @ coef.T) ** 2, axis=0) / dof, dof


def _pseudo_inverse(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each matrix's pseudo-inverse, and the projection on the directions that the controls span."""
    if gram.shape[1] == 1:
        return 1 / np.where(gram > 0, gram, np.inf), 1.0 * (gram > 0)
    distinct, which = np.unique(gram.round(12), axis=0, return_inverse=True)
    inverse = np.linalg.pinv(distinct, rtol=1e-9, hermitian=True)
    return inverse[which.ravel()], (inverse @ distinct).round(12)[which.ravel()]


def _deciles(values: np.ndarray) -> np.ndarray:
    """Each column's first decile, median and last decile, which ``np.nanquantile`` is slow at."""
    ordered, count = np.sort(values, axis=0), np.sum(~np.isnan(values), axis=0)
    places = np.array([[0.1], [0.5], [0.9]]) * (count + 0.25) - 0.625  # unbiased if normal
    places = np.clip(places, 0, np.maximum(count - 1, 0))
    below = np.take_along_axis(ordered, np.floor(places).astype(int), axis=0)
    above = np.take_along_axis(ordered, np.ceil(places).astype(int), axis=0)
    return below + (above - below) * (places % 1)


def _range(values: np.ndarray) -> np.ndarray:
    spread = np.fmax.reduce(values) - np.fmin.reduce(values)
    return np.where(spread > 0, spread, 1.0)


def _unskew(standard: np.ndarray, skew: np.ndarray) -> np.ndarray:
    """``log(1 + skew x) / skew``, which turns a log-normal distribution into a normal one."""
    skew = np.where(np.abs(skew) > 1e-30, skew, 1e-30)
    product = skew * standard
    curved = np.maximum(product, _STRAIGHT - 1)
    return (np.log1p(curved) + (product - curved) / _STRAIGHT) / skew


def _beyond_noise(
    estimates: np.ndarray, noise: np.ndarray, kinds: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each estimate: the size and mean of its kind, and the variance that noise leaves over."""
    count = np.bincount(kinds)[kinds]
    mean = np.bincount(kinds, estimates)[kinds] / count
    variance = np.bincount(kinds, (estimates - mean) ** 2)[kinds] / np.maximum(count - 1, 1)
    return count, mean, np.maximum(variance - np.bincount(kinds, noise)[kinds] / count, 0)


def _correlation(scaled: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """For each feature, the mean correlation among those of its kind, each with itself included."""
    bounded = np.nan_to_num(np.clip(scaled, -1, 1))
    bounded -= bounded.mean(axis=0)
    bounded /= np.maximum(np.linalg.norm(bounded, axis=0), _FLOOR)
    _, member_of, counts = np.unique(kinds, return_inverse=True, return_counts=True)
    sums = np.add.reduceat(bounded, np.cumsum(counts) - counts, axis=1)
    return (np.sum(sums**2, axis=0) / counts**2)[member_of]


def _shrink(
    skews: np.ndarray, noise: np.ndarray, kinds: np.ndarray, correlation: np.ndarray
) -> np.ndarray:
    """Draw each skew towards that of its kind, and that towards 0 as far as it may be noise.

    Correlated features share their noise, so it does not average out over them.
    """

    def towards_zero(estimates: np.ndarray, variance: np.ndarray) -> np.ndarray:
        return estimates * np.maximum(1 - 2 * variance / (estimates**2 + _FLOOR), 0)

    count, mean, real = _beyond_noise(skews, noise, kinds)
    together = towards_zero(mean, noise * correlation) + (skews - mean) * real / (real + noise)
    return np.where(count < _FEWEST_ALIKE, towards_zero(skews, noise), together)


def _trigamma(x: np.ndarray) -> np.ndarray:
    """To 2% from 1 up. SciPy's takes longer than all the rest of a fit."""
    return 1 / x + 1 / (2 * x**2) + 1 / (6 * x**3)
