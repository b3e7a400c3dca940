"""Checks that features change with what they should, and with nothing else."""

import numpy as np

from skeeg._data.block import Block
from skeeg._engine.runner import finish
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.contract.trial import N_EPOCHS, NAMES, Broken, Trial

_SPOILT = 2  # the channel that is made invalid
_FAULTS = (("flat", slice(None), 0.1), ("NaN once", 17, np.nan), ("infinite once", 17, np.inf))
_USE_LIVE = "Multiply each term by block.live(), and count the live instants as a statistic too."


def units(trial: Trial) -> None:
    X = trial.signals()
    expected = (fitted := trial.make()).fit_transform(X)
    offsets = 1e4 * np.random.default_rng(0).standard_normal((*X.shape[:2], 1))
    changes = {f"Multiplying the signals by {unit:g}": unit * X for unit in (1e-6, 1e-15, 1e9)}
    for change, moved in (changes | {"Adding offsets": X + offsets}).items():
        trial.compare(
            fitted,
            trial.make().fit_transform(moved),
            expected,
            change,
            "Divide by the signals' own size, and use no fixed threshold or small constant: EEG "
            "comes in volts as well as microvolts. If the measure has a unit, use skip='units'.",
            max(trial.tolerance, 1e-7),  # the offsets cost digits
        )


def rows(trial: Trial) -> None:
    X = trial.signals()
    X[0, 1], X[2, 3, trial.n_times // 4 : trial.n_times // 2] = np.nan, 0
    fitted = trial.make(on_invalid="nan").fit(X)
    trial.compare(
        fitted,
        fitted.transform(X),
        np.vstack([fitted.transform([epoch]) for epoch in X]),
        "Transforming a sample together with others",
        "That leaks between training and test data. In statistics and finish, take no mean, "
        "maximum or other summary over the first axis: give every such call its axis.",
    )


def epochs(trial: Trial) -> None:
    fitted = trial.make().fit(X := trial.signals())
    expected, found = fitted.transform([X, X[::-1]])
    trial.compare(
        fitted,
        found,
        expected,
        "Reversing the order of a recording's epochs",
        "Compute each epoch's statistics from that epoch alone.",
    )


def length(trial: Trial) -> None:
    fitted = trial.make().fit(X := trial.signals())
    kernel = fitted._runner().kernel
    statistics = kernel.statistics(Block(X))
    # Statistics add up, so a multiple stands for a long recording, in which any bias is gone.
    long, longer = (
        finish(kernel, {name: n * each.sum(axis=0)[None] for name, each in statistics.items()})
        for n in (10_000, 20_000)
    )
    long, longer = np.nan_to_num([long, longer]).reshape(2, len(fitted._groups()), -1)
    for where in np.argwhere(abs(longer - long) > 0.01 * abs(long).max(axis=1, keepdims=True)):
        raise Broken(
            f"Doubling a long recording changed a feature from {long[*where]:.4g} to "
            f"{longer[*where]:.4g}, so a model could learn the length of recordings. skeeg adds "
            "statistics up over epochs: return sums and a count, and divide them in finish."
        )


def channels(trial: Trial) -> None:
    X = trial.signals()
    expected = (fitted := trial.make()).fit_transform(X)
    columns = fitted._columns()
    for order in ([4, 3, 2, 1, 0], [1, 3, 0, 4, 2]):
        # A pair with a direction is asked for as it was. Any other may be turned around.
        pairs = _by_name(fitted.pairs_) if columns.directed else None
        moved = trial.make(ch_names=[NAMES[index] for index in order], pairs=pairs)
        found = moved.fit_transform(X[:, order])
        if columns.members.size:
            at = np.argsort(order)[columns.members[:, [0, -1]]].T
            found = np.hstack([each[:, *at] for each in moved.to_matrices(found).values()])
        trial.compare(
            fitted,
            found,
            expected,
            "Putting the channels in another order",
            "Find channels through self.pairs only, and in finish put the groups before the pairs. "
            "If (a, b) and (b, a) differ by design, give the estimator a method _directed that "
            "returns True.",
        )


def pairs(trial: Trial) -> None:
    X, chosen = trial.signals(), np.array([[3, 4], [0, 2], [0, 4]])
    features = (whole := trial.make()).fit_transform(X)
    if whole._columns().members.shape[1] == 2:
        subset = trial.make(pairs=_by_name(chosen))
        remedy = (
            "Compute the pairs in self.pairs, in their order. A block holds only their channels, "
            "so if the measure depends on the other channels by design, use skip='pairs'."
        )
        try:
            found = subset.fit_transform(X)
        except (IndexError, ValueError) as error:
            raise Broken(f"Asking for 3 pairs raised {error!r}. {remedy}") from error
        names = whole.get_feature_names_out().tolist()
        expected = features[:, [names.index(name) for name in subset.get_feature_names_out()]]
        trial.compare(subset, found, expected, "Asking for 3 pairs instead of all", remedy)


def _by_name(indices: np.ndarray) -> list[tuple[str, str]]:
    return [(NAMES[first], NAMES[second]) for first, second in indices]


def invalid_channels(trial: Trial) -> None:
    clean, X, last = trial.signals(), trial.signals(), N_EPOCHS - 1
    fitted = trial.make(on_invalid="nan").fit(clean)
    hit = (fitted._columns().members == _SPOILT).any(axis=1)
    hit = np.tile(hit, len(fitted._columns().groups))
    whole, without, alone = fitted.transform([clean, clean[:last], clean[last]])
    pairwise = _is_pairwise(trial, fitted, hit)
    for fault, where, value in _FAULTS:
        X[last] = clean[last]
        X[last, _SPOILT, where] = value
        recording, epoch = fitted.transform([X, X[last]])
        state = f"{NAMES[_SPOILT]} is {fault}"
        for column in np.flatnonzero(np.isnan(epoch) != hit):
            raise Broken(
                f"Where {state}, its features must be NaN and no others, but "
                f"{fitted.get_feature_names_out()[column]!r} is {epoch[column]:.4g}. An invalid "
                f"channel reads as zero. {_USE_LIVE} Let finish divide 0 by 0."
            )
        if pairwise:
            trial.compare(
                fitted,
                np.array([recording, epoch]),
                np.array([np.where(hit, without, whole), np.where(hit, np.nan, alone)]),
                f"An epoch in which {state} must drop out of its pairs, but it",
                f"An invalid channel must add 0 to every statistic of its pairs. {_USE_LIVE}",
            )


def _is_pairwise(trial: Trial, fitted: ConnectivityTransformer, hit: np.ndarray) -> bool:
    """Whether a channel's signal reaches no column but its own."""
    X = trial.signals()[:1].repeat(2, axis=0)
    X[1, _SPOILT] = trial.signals(seed=1)[0, 0]
    before, after = fitted.transform(X)[:, ~hit]
    return bool(hit.any()) and np.allclose(before, after, rtol=1e-5, atol=0)


def flat_stretches(trial: Trial) -> None:
    n = trial.n_times
    noise = np.random.default_rng(0).standard_normal((30, len(NAMES), 2 * n))
    fitted = trial.make(on_invalid="nan").fit(noise[:N_EPOCHS, :, :n])
    if fitted._columns().members.shape[1] != 2:
        return
    padded = np.where(np.arange(2 * n) < n, noise, 40.0)
    coupled = noise[:N_EPOCHS, :, :n] / 3 + noise[:N_EPOCHS, :1, n:]
    features = fitted.transform([padded, noise[..., :n], coupled])
    for label, (found, unrelated, related) in fitted._columns().by_group(features).items():
        # Chance moves each pair its own way, and false coupling moves them all alike.
        allowed = 0.1 * abs(np.mean(related - unrelated)) + 2 * max(found.std(), unrelated.std())
        if not abs(np.mean(found - unrelated)) <= allowed + trial.tolerance:
            raise Broken(
                f"Padding unrelated channels with a constant moved the mean of {label!r} from "
                f"{unrelated.mean():.4g} to {found.mean():.4g}. Many recordings end in such "
                f"padding, or have dropouts. {_USE_LIVE}"
            )
