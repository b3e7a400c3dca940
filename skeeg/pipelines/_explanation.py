"""The result of `explain`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from skeeg._data.pairs import largest_magnitude, to_square
from skeeg._data.targets import default_reference
from skeeg._utils import checks
from skeeg._utils.optional import require
from skeeg._utils.text import NotebookView

if TYPE_CHECKING:
    import pandas as pd

_LISTED = 8
_IDLE = 0.02  # the share below which the model as good as ignores a block


class Part(NamedTuple):
    """One band of one block."""

    block: str
    band: str  # with the measure in front, where the block has several
    label: str  # as in the estimator's to_matrices
    share: float
    features: dict[str, np.ndarray]  # as from describe_features
    patterns: np.ndarray  # (n_scores, n_features), as are the changes
    changes: np.ndarray
    ch_names: list[str]
    directed: bool


@dataclass(frozen=True, repr=False)
class Explanation(NotebookView):
    """What drives a model. Print it for a summary.

    With two classes, signs are those of `skeeg.stats.compare_groups`: a positive pattern means a
    higher value in the class that is not named like "control" or "rest", or else in ``classes[1]``.
    In a regression it means a value that rises with the prediction. With more classes or people,
    each has its own pattern: name one as ``target``, or get their root mean square, without sign.

    Attributes
    ----------
    classes : ndarray or None
        The model's classes; None for a regression.
    n_samples : int
        The samples that the patterns rest on.
    """

    _parts: list[Part]
    classes: np.ndarray | None
    n_samples: int
    _positions: dict[str, np.ndarray] | None = None  # of the electrodes, for plots
    _focal: tuple[str, ...] = ()  # the focal deviations that the model relies on, in words

    @property
    def ch_names(self) -> list[str]:
        """The channels of the matrices."""
        return list(dict.fromkeys(name for part in self._parts for name in part.ch_names))

    @property
    def shares(self) -> dict[str, float]:
        """Each block's share of the score's variance, the largest first."""
        sums = {block: sum(bands.values()) for block, bands in self.band_shares.items()}
        return dict(sorted(sums.items(), key=lambda item: -item[1]))

    @property
    def band_shares(self) -> dict[str, dict[str, float]]:
        """The shares by block and then band. One that only cancels noise may be negative."""
        shares: dict[str, dict[str, float]] = {}
        for part in self._parts:
            shares.setdefault(part.block, {})[part.band] = part.share
        return shares

    def to_matrices(self, *, target: Any = None) -> dict[str, dict[str, np.ndarray]]:
        """Return the patterns by block and then band, each (n_channels, n_channels).

        Features of single channels lie on the diagonal, and NaN stands where there is no feature.
        Features of the whole head are in `to_frame` only.
        """
        matrices: dict[str, dict[str, np.ndarray]] = {}
        for part in self._placed():
            matrices.setdefault(part.block, {})[part.band] = self._matrix(part, target)
        return matrices

    def strongest(self, group: str | None = None, *, target: Any = None) -> np.ndarray:
        """Return each pair's pattern of largest magnitude, for `skeeg.viz.plot_pairs`.

        ``group`` is a block, a band, or both, as in ``"ridge_theta"``. By default it is all the
        bands that the model uses.
        """
        return largest_magnitude([self._matrix(part, target) for part in self._chosen(group)])

    def _by_band(self, group: str | None, target: Any) -> dict[str, np.ndarray]:
        """As `strongest`, but for each band apart."""
        bands: dict[str, list[np.ndarray]] = {}
        for part in self._chosen(group):
            bands.setdefault(part.band, []).append(self._matrix(part, target))
        return {band: largest_magnitude(matrices) for band, matrices in bands.items()}

    def _chosen(self, group: str | None) -> list[Part]:
        named: dict[str | None, list[Part]] = {}
        idle = not any(part.share for part in self._placed())
        for part in self._placed():
            names = part.block, part.band, part.label, f"{part.block}_{part.band}"
            for name in dict.fromkeys([*names, *[None] * bool(part.share or idle)]):
                named.setdefault(name, []).append(part)
        if group is None and None not in named:
            raise ValueError(
                "The model's features describe all channels together, so they have no place on "
                "the head. See explain(model, X).to_frame()."
            )
        return named[checks.choice("group", group, named)]

    def to_frame(self, what: str = "features", *, target: Any = None) -> pd.DataFrame:
        """Return the ``"features"``, ``"bands"`` or ``"blocks"`` as rows, strongest first.

        A feature has its ``block``, the columns of ``describe_features``, its ``pattern``, and
        the ``change`` in its own unit for one standard deviation of the score. ``band_share`` is
        that of its band, and features of bands or blocks that the model ignores come last.
        """
        frame = require("pandas", "io").DataFrame
        if checks.choice("what", what, ("features", "bands", "blocks")) == "features":
            return frame(self._features(target))
        if what == "blocks":
            return frame(list(self.shares.items()), columns=["block", "share"])
        parts = sorted(self._parts, key=lambda part: -part.share)
        return frame(
            [(p.block, p.band, p.share) for p in parts], columns=["block", "band", "share"]
        )

    def __repr__(self) -> str:
        if not any(part.share for part in self._parts):
            return f"Nothing drives the model: all {self.n_samples} samples get the same score."
        lines = [f"What drives the model, over {self.n_samples} samples", "Share of the score"]
        width = max(map(len, self.shares))
        for block, share in self.shares.items():
            bands = sorted(self.band_shares[block].items(), key=lambda item: -item[1])[:3]
            most = ", ".join(f"{band} {own:.0%}" for band, own in bands if own >= 0.005)
            lines.append(f"  {block:{width}}  {share:4.0%}  {most}".rstrip())
        if self._focal:
            lines += ["Focal deviations from the norm", *(f"- {line}" for line in self._focal)]
        lines.append(f"Strongest patterns ({self._meaning()})")
        top = {key: column[:_LISTED] for key, column in self._features(None).items()}
        for block, name, pattern in zip(top["block"], top["name"], top["pattern"], strict=True):
            lines.append(f"  {block:{width}}  {pattern:5.2f}  {name}")
        return "\n".join(lines)

    def _meaning(self) -> str:
        if (n_scores := len(self._parts[0].patterns)) > 1:
            return f"root mean square of {n_scores}"
        if self.classes is None:
            return "positive: rises with the prediction"
        return f"positive: higher in {self._default_target()!r}"

    def _default_target(self) -> Any:
        """Where one score sets two classes apart, the class that is not the reference."""
        if self.classes is None or len(self._parts[0].patterns) > 1:
            return None
        labels = self.classes.tolist()
        return labels[-1] if default_reference(labels) == labels[0] else labels[0]

    def _placed(self) -> list[Part]:
        return [part for part in self._parts if part.features["first"][0] is not None]

    def _of(self, values: np.ndarray, target: Any) -> np.ndarray:
        """One row out of a row for each score."""
        target = self._default_target() if target is None else target
        if target is None:
            return values[0] if len(values) == 1 else np.sqrt(np.mean(values**2, axis=0))
        targets = list(range(len(values))) if self.classes is None else self.classes.tolist()
        if target not in targets:
            raise ValueError(f"target={target!r} is not one of the model's: {targets}.")
        at = targets.index(target)
        return values[at] if len(values) == len(targets) else values[0] * (1 if at else -1)

    def _matrix(self, part: Part, target: Any) -> np.ndarray:
        index = {name: at for at, name in enumerate(self.ch_names)}
        ends = zip(part.features["first"], part.features["second"], strict=True)
        pairs = np.array([(index[first], index[second or first]) for first, second in ends])
        return to_square(self._of(part.patterns, target), pairs, len(index), directed=part.directed)

    def _features(self, target: Any) -> dict[str, np.ndarray]:
        tables = [
            {
                "block": np.full(part.patterns.shape[1], part.block, dtype=object),
                **part.features,
                "pattern": self._of(part.patterns, target),
                "change": self._of(part.changes, target),
                "band_share": np.full(part.patterns.shape[1], part.share),
            }
            for part in self._parts
        ]
        table = {key: np.concatenate([each[key] for each in tables]) for key in tables[0]}
        idle = [block for block, share in self.shares.items() if abs(share) < _IDLE]
        ignored = (table["band_share"] == 0) | np.isin(table["block"], idle)
        order = np.lexsort((-np.abs(table["pattern"]), ignored))
        return {key: column[order] for key, column in table.items()}
