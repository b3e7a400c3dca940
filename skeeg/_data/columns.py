"""What each output column is, as data: the source of names, tables and matrices."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from skeeg._data.pairs import to_square


class Group(NamedTuple):
    """The name of a run of columns, with one value for each pair (or channel, or the whole head).

    Attributes
    ----------
    measure : str
        What the values are.
    band : str, optional
        The name of their frequency band.
    scale, ridge : int, optional
        Their time scale in samples, and the number of their ridge.

    Examples
    --------
    >>> Group("msc", band="alpha").label
    'msc_alpha'
    """

    measure: str
    band: str | None = None
    scale: int | None = None
    ridge: int | None = None

    @property
    def label(self) -> str:
        """What the columns' names begin with, and their key in ``to_matrices``."""
        scale = None if self.scale is None else f"n{self.scale}"
        ridge = f"ridge{self.ridge}" if self.ridge and self.ridge > 1 else None
        return "_".join(part for part in (self.measure, self.band, scale, ridge) if part)


class Traits(NamedTuple):
    """What a measure is like, as its estimator declares it to the analyses that build on it.

    Attributes
    ----------
    coupling : bool, default=True
        Whether a value says how strongly a pair is coupled. Only then can `skeeg.networks`
        threshold it, or take it for the weight of an edge.
    signed : bool, default=False
        Whether a strongly negative value is coupling too, as a correlation's is. Networks then go
        by its size.
    length_bias : {"always", "overlap", "never"}, default="always"
        When the value's expectation depends on the length of the sample: always, only if a
        recording's epochs overlap, or never. The group tests even out lengths that would matter.

    Examples
    --------
    >>> Traits(signed=True, length_bias="never").coupling
    True
    """

    coupling: bool = True
    signed: bool = False
    length_bias: Literal["always", "overlap", "never"] = "always"


@dataclass(frozen=True)
class Columns:
    groups: list[Group]
    members: np.ndarray  # channel indices (n, 2) for pairs, (n, 1) for channels, (1, 0) for neither
    ch_names: list[str]
    directed: bool = False
    symmetric: tuple[str, ...] = ()  # the measures that have no direction although others have

    @classmethod
    def whole_head(cls, groups: list[Group], ch_names: list[str]) -> Self:
        """One column for each group."""
        return cls(groups, np.empty((1, 0), int), ch_names)

    @classmethod
    def unnamed(cls, n_columns: int) -> Self:
        """Features of the user's own, which belong to no band or channel that skeeg knows of."""
        return cls([Group("feature")], np.empty((n_columns, 0), int), [])

    def __len__(self) -> int:
        return len(self.groups) * len(self.members)

    def names(self) -> np.ndarray:
        places = ["-".join(self.ch_names[index] for index in row) for row in self.members.tolist()]
        labels = [group.label for group in self.groups]
        names = [f"{label}_{place}" if place else label for label in labels for place in places]
        return np.array(_made_unique(names), dtype=object)

    def table(self) -> dict[str, np.ndarray]:
        table = {"name": self.names()}
        for field, values in zip(Group._fields, zip(*self.groups, strict=True), strict=True):
            table[field] = np.repeat(np.array(values, dtype=object), len(self.members))
        channels = np.full((len(self.members), 2), None, dtype=object)
        channels[:, : self.members.shape[1]] = np.array(self.ch_names, dtype=object)[self.members]
        table["first"], table["second"] = np.tile(channels, (len(self.groups), 1)).T
        return table

    def by_group(self, values: Any) -> dict[str, np.ndarray]:
        """Split values (..., n_columns) into (..., n_members) for each group's label."""
        values = np.asarray(values, dtype=float)
        if values.shape[-1:] != (len(self),):
            raise ValueError(
                f"Got values of shape {values.shape}, but the last axis must have one entry for "
                f"each of the {len(self)} features."
            )
        labels = _made_unique([group.label for group in self.groups])
        return dict(zip(labels, np.split(values, len(labels), axis=-1), strict=True))

    def matrices(self, values: Any) -> dict[str, np.ndarray]:
        if not self.members.shape[1]:
            raise ValueError(
                "These features describe all channels together, so they make no channel-by-channel "
                "matrix. Use an estimator with one value per pair."
            )
        pairs = self.members[:, [0, -1]]
        parts = zip(self.groups, self.by_group(values).items(), strict=True)
        return {
            label: to_square(part, pairs, len(self.ch_names), directed=self.is_directed(group))
            for group, (label, part) in parts
        }

    def is_directed(self, group: Group) -> bool:
        return self.directed and group.measure not in self.symmetric


def _made_unique(names: list[str]) -> list[str]:
    """Number the repeats, which arise from channels such as "A-B" with "C" and "A" with "B-C"."""
    if len(set(names)) == len(names):
        return names
    unique: dict[str, None] = {}
    for name in names:
        candidate, number = name, 1
        while candidate in unique:
            number += 1
            candidate = f"{name}#{number}"
        unique[candidate] = None
    return list(unique)
