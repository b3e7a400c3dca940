"""Linear models of features that the same people have, refitted to rearranged residuals.

Rearranging the residuals of the covariates, rather than the features, is Freedman and Lane's way.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import helmert

from skeeg.stats._tables import basis, without

_FLOOR = 1e-12  # of a feature's variance: a group in which it is constant keeps a finite statistic
_SKEWED = 0.8  # the skewness beyond which a feature's statistic may have heavy tails
_UNEQUAL = 1.5  # the ratio of two groups' typical spreads
_WIDENING = 0.6  # over the root of the smallest group's size; set by simulation


class Untestable(Exception):
    """Why these people allow no test."""


def normal_scores(statistic: np.ndarray, n_tested: int, dof: np.ndarray | float) -> np.ndarray:
    """t or F as the root of a chi-square of about the same tail, with the sign of t.

    So a feature with few degrees of freedom, whose tails are heavy, cannot own the maximum.
    """
    ratio = statistic**2 if n_tested == 1 else statistic
    squared = (dof + n_tested / 2 - 1) * np.log1p(n_tested * ratio / dof)
    return np.copysign(np.sqrt(squared), statistic)


class Model(ABC):
    """``tested`` (n_rows, n_tested) against ``nuisance``, for values (n_rows, n_features)."""

    def __init__(self, values: np.ndarray, tested: np.ndarray, nuisance: np.ndarray) -> None:
        known = basis(nuisance)
        own = without(known, tested)
        self.n_tested = tested.shape[1]
        if basis(own).shape[1] < self.n_tested:
            raise Untestable(
                "the covariates alone tell the labels apart, so no difference can be put down to "
                "the labels. Leave out the covariate that does; if visits do, compare one visit"
            )
        self.size = np.linalg.norm(own)
        self.design = np.hstack([known, own / self.size if self.n_tested == 1 else basis(own)])
        self.dof = len(values) - self.design.shape[1]
        if self.dof < 1:
            raise Untestable("there are too few people for these covariates. Use fewer covariates")
        residuals = without(known, values)
        scale = np.linalg.norm(residuals, axis=0)
        self.residuals = residuals / np.where(scale > 0, scale, 1)

    @abstractmethod
    def statistics(self, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """t or F (n_draws, n_features) and its degrees of freedom, for each rearrangement."""

    def scores(self, draws: np.ndarray) -> np.ndarray:
        statistic, dof = self.statistics(draws)
        return normal_scores(statistic, self.n_tested, dof)

    def effects(self) -> np.ndarray:
        """The difference of two labels in residual standard deviations, or partial eta squared."""
        tested = self.design[:, -self.n_tested :].T @ self.residuals
        explained = np.sum(tested**2, axis=0)
        if self.n_tested > 1:
            return explained
        return tested[0] / self.size / np.sqrt(np.maximum(1 - explained, _FLOOR) / self.dof)


class Between(Model):
    """Groups of people, each with its own variance. A draw is an order of the people.

    Without covariates this is Welch's t or Welch's analysis of variance; Johansen's degrees of
    freedom extend those to any linear model.
    """

    def __init__(
        self, values: np.ndarray, group_of: np.ndarray, n_groups: int, covariates: np.ndarray
    ) -> None:
        self.members = np.eye(n_groups)[:, group_of]
        if self.members.sum(axis=1).min() < 2:
            raise Untestable("a label has fewer than 2 people with a value. Check the channels")
        super().__init__(values, self.members[1:].T, np.c_[np.ones(len(values)), covariates])
        self.group_dof = self.members @ (1 - np.sum(self.design**2, axis=1))
        if self.group_dof.min() < 0.5:
            raise Untestable("a label has too few people for these covariates. Use fewer of those")
        self.by_group = self.members[:, None] * self.design.T
        self.products = self.by_group @ self.design
        self.squares = self.residuals**2

    def statistics(self, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = _moved_product(self.by_group, draws, self.residuals)
        return self._welch(parts, _moved_product(self.members, draws, self.squares))

    def _welch(
        self, parts: np.ndarray, squares: np.ndarray, shift: np.ndarray | float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """From each group's sums of the values times the design, and of their squares."""
        fit = parts.sum(axis=1)
        cross = np.einsum("bgpf,bpf->bgf", self.products @ fit[:, None] - 2 * parts, fit)
        errors = squares + cross
        variances = np.maximum(errors, _FLOOR) / self.group_dof[:, None]
        q = self.n_tested
        tested, weights = fit[:, -q:] + shift, self.products[:, -q:, -q:]
        if q == 1:
            shares = variances * weights[:, 0]
            total = shares.sum(axis=1)
            dof = total**2 / np.sum(shares**2 / self.group_dof[:, None], axis=1)
            return tested[:, 0] / np.sqrt(total), dof
        inverse = np.linalg.inv(np.einsum("bgf,gij->bfij", variances, weights))
        wald = np.einsum("bif,bfij,bjf->bf", tested, inverse, tested)
        spread = np.zeros(wald.shape)
        for variance, weight, dof in zip(
            variances.swapaxes(0, 1), weights, self.group_dof, strict=True
        ):
            share = np.tensordot(inverse, weight, axes=1)
            traces = np.einsum("bfij,bfji->bf", share, share) + np.einsum("bfii->bf", share) ** 2
            spread += variance**2 * traces / (2 * dof)
        return wald / (q + 2 * spread - 6 * spread / (q + 2)), q * (q + 2) / (3 * spread)


class Rescaled(Between):
    """The same test under a null hypothesis in which each group keeps its own variance.

    Plain permutation is exact if the groups are alike in all ways. If a small group varies more, it
    misses how heavy and lopsided the tails of the statistic become, which is where a maximum lies.
    Here the residuals are standardised, permuted, and given the spread of the group they land in.
    """

    def __init__(self, model: Between) -> None:
        vars(self).update(vars(model))
        errors = without(self.design, model.residuals)
        self.spreads = np.sqrt(self.members @ errors**2 / self.group_dof[:, None])
        self.residuals = errors / np.maximum(self.members.T @ self.spreads, _FLOOR)
        self.squares = self.residuals**2
        # A permutation holds the residuals' mean at 0, and with unequal spreads that mean counts.
        # Any other direction among the people varies just as it would have.
        direction = without(self.design, np.random.default_rng(0).standard_normal((len(errors), 1)))
        self.mean = direction.T / np.linalg.norm(direction) / np.sqrt(len(errors))
        self.weight_of_mean = self.by_group[:, -self.n_tested :].sum(axis=-1).T @ self.spreads
        third, second = np.mean(self.residuals**3, axis=0), self.squares.mean(axis=0)
        self.skewed = np.abs(third) > _SKEWED * second**1.5
        # A sample understates a long tail, which matters where the groups' spreads differ.
        self.widening = np.ones(len(self.skewed))
        if self.skewed.any():
            logs = np.log(np.maximum(self.spreads[:, self.skewed], _FLOOR))
            if np.ptp(np.median(logs - logs[0], axis=1)) > np.log(_UNEQUAL):
                self.widening[self.skewed] += _WIDENING / np.sqrt(self.members.sum(axis=1).min())

    def scores(self, draws: np.ndarray) -> np.ndarray:
        return super().scores(draws) * self.widening

    def statistics(self, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._welch(
            _moved_product(self.by_group, draws, self.residuals) * self.spreads[:, None],
            _moved_product(self.members, draws, self.squares) * self.spreads**2,
            _moved_product(self.mean, draws, self.residuals) * self.weight_of_mean,
        )


class Within(Model):
    """Conditions (n_people, n_conditions, ...) that each person has. A draw is a sign for each.

    Without covariates this is the paired t or the repeated-measures F. Flipping all of a person's
    differences at once assumes nothing of their variances or correlations.
    """

    def __init__(self, values: np.ndarray, covariates: np.ndarray) -> None:
        n_people, n_conditions, _ = values.shape
        if n_people < 2:
            raise Untestable("fewer than 2 people have a value under every label. Check y")
        contrasts = -helmert(n_conditions)
        # Less the first condition, so that what does not change is exactly 0.
        differences, nuisance = (
            np.vstack(contrasts @ (each - each[:, :1])) for each in (values, covariates)
        )
        super().__init__(differences, np.tile(np.eye(len(contrasts)), (n_people, 1)), nuisance)

    def statistics(self, draws: np.ndarray) -> tuple[np.ndarray, float]:
        signed = draws.repeat(self.n_tested, axis=1)[:, None] * self.design.T
        fit = np.tensordot(signed, self.residuals, axes=1)
        variance = np.maximum(1 - np.sum(fit**2, axis=1), _FLOOR) / self.dof
        if self.n_tested == 1:
            return fit[:, -1] / np.sqrt(variance), self.dof
        return np.mean(fit[:, -self.n_tested :] ** 2, axis=1) / variance, self.dof


def _moved_product(design: np.ndarray, draws: np.ndarray, values: np.ndarray) -> np.ndarray:
    """design (..., n_people) times values, with the people in each of the orders.

    Moving the design instead of the values leaves one matrix product.
    """
    return np.tensordot(np.moveaxis(design[..., draws], -2, 0), values, axes=1)
