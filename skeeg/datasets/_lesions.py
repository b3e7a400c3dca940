"""Planting the signs of a focal brain injury in EEG."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from skeeg._data.bands import Band, resolve_band
from skeeg._data.block import Block
from skeeg._data.positions import HEAD_RADIUS, directions
from skeeg._utils import checks
from skeeg.datasets._faults import as_recordings

_SHARE_OF_BURSTS = 0.25  # of the epochs
_SPIKES_PER_SECOND = 0.5
_MORE_BETA = 1.5  # in a breach rhythm, on top of its gain


@dataclass(frozen=True)
class _Lesion:
    """One recording, joined into (n_channels, n_samples), and the lesion to plant in it."""

    signals: np.ndarray  # centred, with zeros in place of missing values
    n_epochs: int
    sfreq: float
    field: np.ndarray  # (n_channels, 1), which is 1 at the site
    size: float
    band: Band
    background: float
    rng: np.random.Generator

    @property
    def n_samples(self) -> int:
        return self.signals.shape[1]

    def within(self, band: Band, signals: np.ndarray) -> np.ndarray:
        """The part of the signals in a band, as a Butterworth filter run both ways gives it."""
        freqs = np.maximum(fft.rfftfreq(self.n_samples, 1 / self.sfreq), 1e-6)
        outside = (freqs**2 - band[0] * band[1]) / (freqs * (band[1] - band[0]))
        return fft.irfft(fft.rfft(signals) / (1 + outside**8), self.n_samples)


def _slowing(lesion: _Lesion) -> np.ndarray:
    waves = lesion.within(lesion.band, lesion.rng.standard_normal(lesion.n_samples))
    return lesion.size * lesion.background * lesion.field * waves / waves.std()


def _bursts(lesion: _Lesion) -> np.ndarray:
    n_bursts = max(1, round(_SHARE_OF_BURSTS * lesion.n_epochs))
    struck = lesion.rng.permutation(lesion.n_epochs) < n_bursts
    return _slowing(lesion) * struck.repeat(lesion.n_samples // lesion.n_epochs)


def _spikes(lesion: _Lesion) -> np.ndarray:
    times = np.arange(lesion.n_samples) / lesion.sfreq
    train = np.zeros(lesion.n_samples)
    for peak in lesion.rng.choice(times, max(1, round(_SPIKES_PER_SECOND * times[-1]))):
        near = slice(*np.searchsorted(times, [peak - 0.1, peak + 0.5]))
        after = times[near] - peak
        train[near] -= np.exp(-0.5 * (after / 0.012) ** 2)  # a spike of about 60 ms
        train[near] -= 0.35 * np.exp(-0.5 * ((after - 0.17) / 0.05) ** 2)  # and its slow wave
    return lesion.size * lesion.background * lesion.field * train


def _breach(lesion: _Lesion) -> np.ndarray:
    beta = lesion.within((13.0, 30.0), lesion.signals)
    raised = lesion.size * (lesion.signals + (_MORE_BETA - 1) * beta)
    return lesion.field * (raised - lesion.signals)


def _attenuation(lesion: _Lesion) -> np.ndarray:
    return -lesion.size * lesion.field * lesion.signals


def _decoupling(lesion: _Lesion) -> np.ndarray:
    """Swap part of each channel for its own signal from another time.

    What a channel shares with the mean of all stays, so that its power changes neither on the
    recording's reference nor on the average one.
    """
    spectra = fft.rfft(lesion.signals)
    common = spectra.mean(axis=0)
    two_hertz = max(8, round(2 * lesion.n_samples / lesion.sfreq))
    shared = ndimage.uniform_filter1d(spectra * common.conj(), two_hertz)
    power = ndimage.uniform_filter1d(np.abs(common) ** 2, two_hertz)
    negligible = 1e-9 * np.mean(np.abs(spectra) ** 2)  # as on an average reference
    own = fft.irfft(spectra - shared / (power + negligible) * common, lesion.n_samples)
    shifts = lesion.rng.integers(lesion.n_samples // 8, 7 * lesion.n_samples // 8 + 1, len(own))
    unrelated = np.array([np.roll(row, shift) for row, shift in zip(own, shifts, strict=True)])
    swapped = lesion.size * lesion.field
    return (np.sqrt(1 - swapped**2) - 1) * own + swapped * unrelated


# What each kind adds to the signals, its default size, and its default width in metres.
_KINDS: dict[str, tuple[Callable[[_Lesion], np.ndarray], float, float]] = {
    "slowing": (_slowing, 2.0, 0.04),
    "bursts": (_bursts, 6.0, 0.04),
    "spikes": (_spikes, 8.0, 0.04),
    "breach": (_breach, 3.0, 0.02),
    "attenuation": (_attenuation, 0.6, 0.04),
    "decoupling": (_decoupling, 0.9, 0.04),
}


def add_lesion(
    X: ArrayLike,
    kind: str,
    *,
    sfreq: float,
    ch_names: Sequence[str],
    site: str | Sequence[str] | None = None,
    size: float | None = None,
    width: float | None = None,
    band: str | Band = "delta",
    random_state: Any = None,
) -> np.ndarray:
    """Return a copy of real or simulated EEG with one simulated sign of a focal injury in it.

    The sign is strongest at ``site`` and falls off with distance d as ``exp(-d^2 / 2 width^2)``.
    It shows whether a method could see such a sign. It is no model of an injured brain, and no
    result on it is a result on patients.

    Parameters
    ----------
    X : array of shape (n_epochs, n_channels, n_times), or (n_recordings, ...) of those
        A recording's epochs are taken to follow each other. Each recording has its own draw.
    kind : str
        With the meaning and the default of ``size``. The background is the root mean square of
        the typical channel on the average reference::

            "slowing"      continuous waves in ``band``             2 times the background
            "bursts"       the same in a quarter of the epochs      6 times the background
            "spikes"       a spike and slow wave every 2 s or so    8 times the background
            "breach"       more gain, and half as much beta again   a gain of 3
            "attenuation"  less gain                                0.6 of the amplitude is lost
            "decoupling"   less coupling at unchanged power         0.9 of the amplitude is swapped

    sfreq : float
        Sampling rate in Hz.
    ch_names : list of str
        Names of the 10-05 system. MNE places them.
    site : str or list of str, optional
        The electrode over the lesion, or one for each recording. It need not be among the
        channels. By default each recording gets one of the channels at random.
    size : float, optional
        See ``kind``. With 0, nothing is planted.
    width : float, optional
        In metres. By default 0.04, at which a neighbour in the 10-20 system gets about a third.
        For a breach it is 0.02, which reaches one electrode of that system.
    band : str or (float, float), default="delta"
        The frequencies of ``"slowing"`` and ``"bursts"``, as a standard name or in Hz.
    random_state : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    ndarray
        In the shape and the unit of X. Missing values and flat channels stay as they are.

    See Also
    --------
    add_fault : Faults of the recording, as opposed to signs of the brain.
    skeeg.stats.NormativeDeviation : Finds such signs wherever they lie.

    Examples
    --------
    >>> from skeeg.datasets import add_lesion, make_cohort
    >>> cohort = make_cohort(n_controls=1, n_patients=0, random_state=0)
    >>> layout = {"sfreq": cohort.sfreq, "ch_names": cohort.ch_names}
    >>> X = add_lesion(cohort.rest[0], "slowing", site="T7", random_state=0, **layout)
    >>> cohort.ch_names[X.std(axis=(0, 2)).argmax()]
    'T7'
    """
    plant, usual_size, usual_width = _KINDS[checks.choice("kind", kind, _KINDS)]
    out, names = as_recordings(X, ch_names)
    rate, rng = checks.positive("sfreq", sfreq), checks.generator(random_state)
    size = checks.positive("size", usual_size if size is None else size, or_zero=True)
    if kind in ("attenuation", "decoupling"):
        checks.fraction("size", size, or_zero=True, or_one=True)
    width = checks.positive("width", usual_width if width is None else width)
    if width > 1:
        raise ValueError(f"width={width:g} is in metres. For {width:g} cm, give {width / 100:g}.")
    edges, places = resolve_band(band, rate), directions(names)
    for recording, centre in zip(out, _sites(site, names, len(out), rng), strict=True):
        live = Block(recording).live()
        if not size or not live.any():
            continue
        signals = np.ma.masked_array(np.hstack([*recording]), ~np.hstack([*live]))
        signals -= signals.mean(axis=1, keepdims=True)
        # One channel is its own average.
        referenced = signals - signals.mean(axis=0) if len(names) > 1 else signals
        background = float(np.ma.median(referenced.std(axis=1)))
        distances = HEAD_RADIUS * np.linalg.norm(places - directions([centre]), axis=1)
        field = np.exp(-0.5 * (distances[:, None] / width) ** 2)
        lesion = _Lesion(
            signals.filled(0), len(recording), rate, field, size, edges, background, rng
        )
        recording += live * plant(lesion).reshape(len(names), len(recording), -1).swapaxes(0, 1)
    return out.reshape(np.shape(X))


def _sites(site: Any, names: list[str], n_recordings: int, rng: np.random.Generator) -> list[str]:
    if site is None:
        return rng.choice(names, n_recordings).tolist()
    sites = [site] * n_recordings if isinstance(site, str) else checks.items("site", site)
    if len(sites) != n_recordings or not all(isinstance(each, str) for each in sites):
        raise ValueError(
            f"site={site!r:.60} must be an electrode's name, such as 'T7', or one name for each "
            f"of the {n_recordings} recordings."
        )
    return sites
