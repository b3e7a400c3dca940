"""The guard against recordings of unequal length, whose coupling is unequally overestimated."""

from typing import Any, NamedTuple

import numpy as np

from skeeg._data.overlap import find_onsets, separate_epochs
from skeeg._data.samples import SampleBatch, count_samples, read_samples
from skeeg._utils.notices import warn
from skeeg.exceptions import StudyDesignWarning

_TOLERANCE = 1.03


class Gap(NamedTuple):
    """The labels with the longest and the shortest recordings, and by what share they differ."""

    long: Any
    short: Any
    excess: float


def stacks_of(X: Any) -> list[SampleBatch]:
    """The EEG in X; none if it holds features or anything else."""
    try:
        return read_samples(X)
    except ValueError:
        return []


def split_couples(X: Any) -> tuple[list[Any], list[Any]]:
    """The baselines and the tasks of `skeeg.TaskContrast`'s input."""
    needed = "TaskContrast takes (baseline, task) couples, as in list(zip(baselines, tasks))"
    if hasattr(X, "dims"):  # an xarray, whose channel labels NumPy would strip
        X = [tuple(couple) for couple in X]
    elif hasattr(X, "__array__"):
        X = np.asarray(X)
    if not isinstance(X, list | tuple | np.ndarray):
        raise ValueError(f"{needed}, but X is a {type(X).__name__}.")
    for index, couple in enumerate(X):
        is_array = isinstance(couple, np.ndarray) and (couple.ndim > 2 or couple.dtype == object)
        if not (is_array or isinstance(couple, list | tuple)) or len(couple) != 2:
            raise ValueError(f"{needed}, but sample {index} is not two epochs or recordings.")
    return [couple[0] for couple in X], [couple[1] for couple in X]


def sample_lengths(stacks: list[SampleBatch]) -> np.ndarray:
    """The instants in each sample, over all its epochs."""
    lengths = np.ones(count_samples(stacks))
    for stack in stacks:
        lengths[stack.rows] = stack.sample_shape[0] * stack.sample_shape[2]
    return lengths


def valid_lengths(stacks: list[SampleBatch]) -> np.ndarray:
    """`sample_lengths`, less the epochs in which channels are flat or missing.

    Files are not read for this, so their epochs all count.
    """
    lengths = sample_lengths(stacks)
    for stack in stacks:
        if not isinstance(stack.data, np.ndarray) or stack.sample_shape[0] == 1:
            continue
        used = np.ones(stack.sample_shape[1], dtype=bool)
        if known := stack.channels:
            used = np.isin(known.names, list(set(known.brain) - known.bad))
        for row, sample in zip(stack.rows, stack.data, strict=True):
            low, high = sample.min(axis=-1), sample.max(axis=-1)
            shares = np.mean(np.isfinite(low) & np.isfinite(high) & (low < high), axis=0)
            # A channel that is lost throughout has no features, biased or not.
            if len(shares := shares[used & (shares > 0)]):
                lengths[row] /= np.mean(1 / shares)
    return lengths


def epochs_overlap(stacks: list[SampleBatch]) -> bool:
    """Whether the first recording's epochs overlap. The others will have been cut as it was."""
    for stack in stacks:
        n_epochs, _, n_times = stack.sample_shape
        if n_epochs > 1:
            return len(separate_epochs(find_onsets(stack.load()[0]), n_times)) < n_epochs
    return False


def length_gap(lengths: np.ndarray, labels: np.ndarray) -> Gap | None:
    """How the labels differ in length, if they do by enough to matter.

    The bias falls as a recording grows, so the harmonic mean is the one that counts.
    """
    names, member_of = np.unique(labels, return_inverse=True)
    means = np.bincount(member_of) / np.bincount(member_of, 1 / lengths)
    if means.max() <= _TOLERANCE * means.min():
        return None
    long, short = names[[means.argmax(), means.argmin()]].tolist()
    return Gap(long, short, means.max() / means.min() - 1)


def above_or_below_mean(y: np.ndarray) -> np.ndarray:
    return np.where(y > y.mean(), "above the mean", "below the mean")


def warn_if_lengths_differ(X: Any, y: np.ndarray, *, continuous: bool = False) -> None:
    """Warn if the labels, or the low and high values of a ``continuous`` y, differ in length.

    X may hold recordings, (baseline, task) couples, or features, of which nothing is known.
    """
    if continuous:
        y = above_or_below_mean(y)
    for subject, stacks in _recordings_in(X).items():
        if stacks and (gap := length_gap(valid_lengths(stacks), y)):
            warn(
                f"{subject} labelled {gap.long!r} are on average {gap.excess:.0%} longer than "
                f"those labelled {gap.short!r}, counting valid epochs. Coupling is overestimated "
                "in short recordings, so labels can differ by length alone. Use equal numbers of "
                "epochs (max_epochs= in load_cohort), or one sample for each epoch.",
                StudyDesignWarning,
            )
            return


def _recordings_in(X: Any) -> dict[str, list[SampleBatch]]:
    if stacks := stacks_of(X):
        return {"Recordings": stacks}
    try:
        baselines, tasks = split_couples(X)
    except ValueError:
        return {}
    return {"Baselines": stacks_of(baselines), "Task recordings": stacks_of(tasks)}
