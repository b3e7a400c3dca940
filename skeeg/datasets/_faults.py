"""Spoiling recordings with the faults of real EEG."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft
from scipy.interpolate import RBFInterpolator
from scipy.spatial.transform import Rotation

from skeeg._data.block import Block
from skeeg._data.positions import directions
from skeeg._signal.reference import read_reference, rereference
from skeeg._utils import checks
from skeeg.datasets._signals import power_law_noise

_EYES = np.array([0.0, 0.95, -0.31])
_TEMPLES = np.array([[-0.95, 0.2, -0.24], [0.95, 0.2, -0.24]])


@dataclass(frozen=True)
class _Scene:
    """One recording, joined into (n_channels, n_samples), and what to do to it."""

    signals: np.ndarray
    sfreq: float
    ch_names: list[str]
    struck: np.ndarray  # the channels to spoil
    amplitude: float
    mains: float
    rng: np.random.Generator

    @property
    def times(self) -> np.ndarray:
        return np.arange(self.signals.shape[1]) / self.sfreq

    def each(self, low: float, high: float) -> np.ndarray:
        """A random value for each struck channel."""
        return self.rng.uniform(low, high, (len(self.struck), 1))

    def bumps(self, every: float, lasting: float) -> np.ndarray:
        """Smooth pulses of height 1, at irregular times about ``every`` seconds apart."""
        times, shape = self.times, np.zeros(self.signals.shape[1])
        for start in np.arange(0, times[-1], every):
            begin = start + self.rng.uniform(0, min(every, times[-1] - start))
            inside = slice(*np.searchsorted(times, [begin, begin + lasting]))
            shape[inside] += np.sin(np.pi * (times[inside] - begin) / lasting) ** 2
        return shape

    def near(self, place: np.ndarray, width: float) -> np.ndarray:
        """What each struck channel picks up of a source, relative to the nearest channel."""
        distance = np.linalg.norm(directions(self.ch_names) - place, axis=1)
        gain = (1 + (distance / width) ** 2) ** -1.5
        return gain[self.struck, None] / gain.max()


def _hum(s: _Scene) -> np.ndarray:
    phase = 2 * np.pi * (s.mains + s.rng.uniform(-0.05, 0.05)) * s.times + s.each(-0.3, 0.3)
    harmonics = ((1, 1.0), (2, 0.1), (3, 0.2))
    wave = sum(
        size * np.sin(order * phase) for order, size in harmonics if order * s.mains < s.sfreq / 2
    )
    return s.signals[s.struck] + s.amplitude * s.each(0.5, 1.0) * wave


def _drift(s: _Scene) -> np.ndarray:
    wave = np.sin(2 * np.pi * (s.each(0.05, 0.2) * s.times + s.each(0, 1)))
    return s.signals[s.struck] + s.amplitude * wave


def _noisy(s: _Scene) -> np.ndarray:
    return s.signals[s.struck] + s.amplitude * s.rng.standard_normal(s.signals[s.struck].shape)


def _loose(s: _Scene) -> np.ndarray:
    return s.amplitude * power_law_noise(s.rng, s.signals[s.struck].shape, 1.0)


def _flat(s: _Scene) -> np.ndarray:
    return np.zeros_like(s.signals[s.struck])


def _clipping(s: _Scene) -> np.ndarray:
    middle = np.nanmedian(s.signals[s.struck], axis=1, keepdims=True)
    return np.clip(s.signals[s.struck], middle - s.amplitude, middle + s.amplitude)


def _bridge(s: _Scene) -> np.ndarray:
    shared = s.signals[s.struck].mean(axis=0)
    return shared + s.amplitude * s.rng.standard_normal(s.signals[s.struck].shape)


def _blinks(s: _Scene) -> np.ndarray:
    return s.signals[s.struck] + s.amplitude * s.near(_EYES, 0.7) * s.bumps(4.0, 0.35)


def _muscle(s: _Scene) -> np.ndarray:
    out = s.signals[s.struck]
    freqs = fft.rfftfreq(out.shape[1], 1 / s.sfreq)
    gain = freqs**2 / (freqs**2 + 25**2) / (1 + (freqs / 120) ** 2)
    bursts = s.bumps(6.0, 1.5)
    for temple in _TEMPLES:
        noise = fft.irfft(fft.rfft(s.rng.standard_normal(out.shape)) * gain, out.shape[1])
        out += s.amplitude * s.near(temple, 0.6) * bursts * noise / noise.std()
    return out


# Each fault's function, its amplitude in standard deviations of the EEG, and whether it strikes
# single electrodes.
_FAULTS: dict[str, tuple[Callable[[_Scene], np.ndarray], float, bool]] = {
    "hum": (_hum, 20.0, False),
    "drift": (_drift, 80.0, False),
    "noisy": (_noisy, 4.0, True),
    "loose": (_loose, 3.0, True),
    "flat": (_flat, 0.0, True),
    "clipping": (_clipping, 1.0, True),
    "bridge": (_bridge, 0.02, True),
    "blinks": (_blinks, 12.0, False),
    "muscle": (_muscle, 4.0, False),
}


def add_fault(
    X: Any,
    fault: str,
    *,
    sfreq: float,
    ch_names: Sequence[str] | None = None,
    channels: Sequence[str | int] | None = None,
    amplitude: float | None = None,
    mains: float = 50.0,
    random_state: Any = None,
) -> np.ndarray:
    """Return a copy of real or simulated EEG with one fault in it.

    Parameters
    ----------
    X : array of shape (n_epochs, n_channels, n_times), or (n_recordings, ...) of those
        A recording's epochs are taken to follow each other. Each recording has its own draw.
    fault : str
        With its default ``amplitude``, in standard deviations of the typical channel::

            "hum"       mains, up to 0.05 Hz off, with two harmonics     20 at the peak
            "drift"     each channel's own sinusoid of 0.05 to 0.2 Hz    80 at the peak
            "noisy"     white noise on top of the EEG                    4
            "loose"     1/f noise in place of the EEG                    3
            "flat"      zeros
            "clipping"  the EEG, cut off at this far from its median     1
            "bridge"    the channels' mean, plus a little noise          0.02
            "blinks"    pulses of 0.35 s from the eyes, every 4 s        12 at the peak
            "muscle"    bursts of 1.5 s at the temples, every 6 s        4

    sfreq : float
        Sampling rate in Hz.
    ch_names : list of str, optional
        Blinks and muscle need names of the 10-05 system, and MNE to place them.
    channels : list of str or int, optional
        Where the fault is. By default hum, drift, blinks and muscle reach all channels, and the
        others two that are drawn at random.
    amplitude : float, optional
        In the unit of X.
    mains : float, default=50.0
        The frequency of hum in Hz.
    random_state : int or numpy.random.Generator, optional
        The seed.

    Examples
    --------
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=2, n_patients=0, random_state=0)
    >>> add_fault(cohort.rest, "hum", sfreq=cohort.sfreq, amplitude=200e-6).shape
    (2, 15, 19, 500)
    """
    spoil, size, local = _FAULTS[checks.choice("fault", fault, _FAULTS)]
    out, names = as_recordings(X, ch_names)
    rate, rng = checks.positive("sfreq", sfreq), checks.generator(random_state)
    if fault == "hum" and checks.positive("mains", mains) >= rate / 2:
        raise ValueError(f"mains={mains:g} Hz cannot be held at sfreq={rate:g}. Raise sfreq.")
    everywhere = np.arange(len(names))
    chosen = everywhere if channels is None else _indices(channels, names)
    if fault == "bridge" and len(chosen) < 2:
        raise ValueError("A bridge joins channels, so it needs at least 2 of them.")
    for recording in out:
        if local and channels is None:
            chosen = rng.permutation(everywhere)[:2]
        scale = size * np.nanmedian(recording.std(axis=-1))
        if amplitude is not None:
            scale = checks.positive("amplitude", amplitude, or_zero=True)
        spoilt = spoil(_Scene(np.hstack(recording), rate, names, chosen, scale, mains, rng))
        recording[:, chosen] = spoilt.reshape(len(chosen), len(recording), -1).swapaxes(0, 1)
    return out.reshape(np.shape(X))


def make_second_visit(
    X: Any,
    *,
    ch_names: Sequence[str],
    shift: float = 3.0,
    gain: float = 0.1,
    reference: str | Sequence[str] | None = None,
    random_state: Any = None,
) -> np.ndarray:
    """Return the same EEG as it might be recorded with the cap put on again.

    Only the set-up changes. A real person's EEG changes from day to day too.

    Parameters
    ----------
    X : array of shape (n_epochs, n_channels, n_times), or (n_recordings, ...) of those
        Each recording has its own draw.
    ch_names : list of str
        Names of the 10-05 system. MNE places them.
    shift : float, default=3.0
        Degrees by which the cap turns about a random axis: 3 is about 5 mm. The signals at the
        new places are interpolated. Flat and non-finite channels stay so, and spread to no other.
    gain : float, default=0.1
        The standard deviation of each channel's log gain.
    reference : {"average", "laplacian"}, str or list of str, optional
        The new reference. A single reference channel comes out as zeros.
    random_state : int or numpy.random.Generator, optional
        The seed.

    Examples
    --------
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=2, n_patients=0, random_state=0)
    >>> make_second_visit(cohort.task, ch_names=cohort.ch_names, reference="Cz").shape
    (2, 15, 19, 500)
    """
    out, names = as_recordings(X, ch_names)
    angle = np.radians(checks.positive("shift", shift, or_zero=True))
    spread, new = checks.positive("gain", gain, or_zero=True), read_reference(reference)
    rng, places = checks.generator(random_state), directions(names)
    for recording in out:
        axis = rng.standard_normal(3)
        moved = Rotation.from_rotvec(angle * axis / np.linalg.norm(axis)).apply(places)
        valid = Block(recording).valid
        for good in np.unique(valid[valid.any(axis=1)], axis=0):
            where = np.ix_((valid == good).all(axis=1), good)
            recording[where] = _interpolation(places[good], moved[good]) @ recording[where]
        if new is not None:
            recording[:] = rereference(recording, names, new)
        recording *= np.exp(spread * rng.standard_normal((len(names), 1)))
    return out.reshape(np.shape(X))


def _interpolation(places: np.ndarray, moved: np.ndarray) -> np.ndarray:
    """The matrix that takes signals to the moved places."""
    # A spline's linear part needs places that lie in no one plane, as those of a headband may.
    solid = np.linalg.matrix_rank(places - places.mean(axis=0), tol=0.05) == 3
    kernel = "thin_plate_spline" if solid else "linear"
    return RBFInterpolator(places, np.eye(len(places)), kernel=kernel, degree=int(solid))(moved)


def as_recordings(X: Any, ch_names: Sequence[str] | None) -> tuple[np.ndarray, list[str]]:
    try:
        out = np.array(X, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "X must be an array of numbers. Pass recordings of different lengths one at a time, "
            "and load lazy ones first."
        ) from error
    if out.ndim not in (3, 4) or not out.size:
        raise ValueError(
            f"X has shape {out.shape}, but must be (n_epochs, n_channels, n_times), or an array "
            "of such recordings."
        )
    n_channels = out.shape[-2]
    names = [f"ch{index}" for index in range(n_channels)] if ch_names is None else list(ch_names)
    if len(names) != n_channels:
        raise ValueError(f"X has {n_channels} channels, but ch_names has {len(names)}.")
    return out.reshape(-1, *out.shape[-3:]), names


def _indices(channels: Any, names: list[str]) -> np.ndarray:
    known: dict[Any, int] = {key: at for at, name in enumerate(names) for key in (name, at)}
    wanted = [channels] if np.isscalar(channels) else list(channels)
    if not wanted or any(channel not in known for channel in wanted):
        raise ValueError(f"channels={channels!r} must be some of {names}, or their indices.")
    return np.unique([known[channel] for channel in wanted])
