"""Running the checks, and gathering what they find into one error."""

import textwrap
import warnings
from collections.abc import Sequence

from skeeg._engine.store import using
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.contract import construction, values
from skeeg._estimators.contract.trial import Broken, Trial
from skeeg._utils import checks

# Until these hold, every later check would fail for the same reason.
_FOUNDATIONS = (construction.parameters, construction.shapes, construction.output)
_CHECKS = {
    check.__name__: check
    for check in (
        *_FOUNDATIONS,
        construction.short_epochs,
        construction.saving,
        construction.cache,
        values.units,
        values.rows,
        values.epochs,
        values.length,
        values.channels,
        values.pairs,
        values.invalid_channels,
        values.flat_stretches,
    )
}


def check_estimator(
    estimator: ConnectivityTransformer,
    *,
    duration: float = 4.0,
    tolerance: float = 1e-5,
    skip: str | Sequence[str] = (),
) -> None:
    """Check that an estimator keeps the promises that skeeg makes of all its own.

    It is tried on seeded, simulated signals, at its ``sfreq`` or else at 250 Hz. No test framework
    is needed. The checks cannot know your formula, so also test that against a known value.

    Parameters
    ----------
    estimator : ConnectivityTransformer
        An instance with the settings to try. It is cloned, and left as it is. The checks choose
        the channels, the pairs and the other common parameters but ``sfreq``.
    duration : float, default=4.0
        Seconds in an epoch.
    tolerance : float, default=1e-5
        How far two values that should be equal may differ, as a share of the largest value of
        their measure. The default allows for single precision.
    skip : str or list of str, default=()
        The names of checks that the measure breaks by design, such as ``"units"``.

    Raises
    ------
    AssertionError
        With the name of each check that failed, what it found, and how to mend it.

    Examples
    --------
    >>> from skeeg import DCCAScaling
    >>> check_estimator(DCCAScaling(measure="log_f"))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    AssertionError: DCCAScaling failed 1 check.
    <BLANKLINE>
    [units] Multiplying the signals by 1e-06 changed 'log_f_...
    >>> check_estimator(DCCAScaling(measure="log_f"), skip="units")
    """
    if not isinstance(estimator, ConnectivityTransformer):
        raise TypeError(
            f"Got {estimator!r}, but check_estimator takes an instance of a subclass of "
            "skeeg.base.ConnectivityTransformer, as in check_estimator(MyEstimator())."
        )
    names = [skip] if isinstance(skip, str) else checks.items("skip", skip)
    skipped = {checks.choice("skip", name, _CHECKS) for name in names}
    trial = Trial.build(estimator, duration, tolerance)
    found, cause = [], None
    for name, check in _CHECKS.items():
        if name in skipped:
            continue
        try:
            with using(None), warnings.catch_warnings(action="error", category=RuntimeWarning):
                check(trial)
        except Exception as error:
            found.append(textwrap.fill(f"[{name}] {_explain(error)}", 100, break_on_hyphens=False))
            cause = cause or (error.__cause__ if isinstance(error, Broken) else error)
            if check in _FOUNDATIONS:
                break
    if found:
        count = f"{len(found)} checks" if len(found) > 1 else "1 check"
        rest = ", and the rest cannot run until that is mended" if check in _FOUNDATIONS else ""
        head = f"{type(estimator).__name__} failed {count}{rest}."
        raise AssertionError("\n\n".join([head, *found])) from cause


def _explain(error: Exception) -> str:
    if isinstance(error, Broken):
        return str(error)
    said = f"The estimator raised {type(error).__name__}: {str(error).rstrip('.')}."
    if isinstance(error, RuntimeWarning):
        return f"{said} Channels can be all zero: divide in finish, where 0 / 0 is a silent NaN."
    return (
        f"{said} If it needs longer epochs or another rate, give duration= to check_estimator or "
        "sfreq= to the estimator. Otherwise, the traceback above leads to the first such error."
    )
