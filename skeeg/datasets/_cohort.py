"""A simulated study: people with their own signatures, at rest and in a task."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from skeeg._utils import checks
from skeeg._utils.text import as_html
from skeeg.datasets._signals import power_law_noise

# Schematic 10-20 positions: x to the right, y to the nose, the outer ring at radius 1.
_MIDLINE = {"Fz": 0.5, "Cz": 0.0, "Pz": -0.5}
_MIRRORED = {
    ("Fp1", "Fp2"): (0.31, 0.95),
    ("F7", "F8"): (0.81, 0.59),
    ("F3", "F4"): (0.40, 0.52),
    ("T7", "T8"): (1.0, 0.0),
    ("C3", "C4"): (0.5, 0.0),
    ("P7", "P8"): (0.81, -0.59),
    ("P3", "P4"): (0.40, -0.52),
    ("O1", "O2"): (0.31, -0.95),
}
_SITES = {
    name: (side * x, y)
    for names, (x, y) in _MIRRORED.items()
    for name, side in zip(names, (-1, 1), strict=True)
} | {name: (0.0, y) for name, y in _MIDLINE.items()}
_NAMES = list(_SITES)
_POSITIONS = np.array(list(_SITES.values()))
_TASK_SITES = {"left": ("F7", "F3", "P7", "P3"), "right": ("F8", "F4", "P8", "P4")}
_TASK_FREQ = 6.0
_TASK_LAG = 0.7  # radians from one site of the network to the next
_N_SOURCES = 40
_MICROVOLTS = 10.0


@dataclass(frozen=True, repr=False)
class SimulatedCohort:
    """What `make_cohort` returns.

    Attributes
    ----------
    rest, task : ndarray of shape (n_people, n_epochs, 19, n_times)
        One recording of each person in each condition, in volts.
    subjects : ndarray of shape (n_people,)
        Each person's identifier.
    y : ndarray of shape (n_people,)
        0 for a control, 1 for a patient.
    ch_names : list of str
        The 10-20 names.
    sfreq : float
        In Hz.
    task_pairs : list of (str, str)
        The pairs that the task couples at 6 Hz in controls.
    """

    rest: np.ndarray
    task: np.ndarray
    subjects: np.ndarray
    y: np.ndarray
    ch_names: list[str]
    sfreq: float
    task_pairs: list[tuple[str, str]]

    def _repr_html_(self) -> str:
        _, n_epochs, n_channels, n_times = self.rest.shape
        return as_html(
            f"{self!r}\n  recordings  rest and task, for each person\n"
            f"  epochs  {n_epochs} of {n_times / self.sfreq:g} s, at {self.sfreq:g} Hz\n"
            f"  {n_channels} channels  {', '.join(self.ch_names)}"
        )

    def __repr__(self) -> str:
        return f"SimulatedCohort({np.sum(self.y == 0)} controls, {np.sum(self.y == 1)} patients)"


def make_cohort(
    *,
    n_controls: int = 20,
    n_patients: int = 20,
    n_epochs: int = 15,
    duration: float = 4.0,
    sfreq: float = 125.0,
    individuality: float = 0.1,
    severity: float = 0.4,
    side: str = "left",
    random_state: Any = None,
) -> SimulatedCohort:
    """Simulate 19-channel EEG of controls and TBI-like patients, at rest and in a task.

    Sources of 1/f noise and of alpha and beta rhythms spread to nearby electrodes without delay,
    as by volume conduction. Their places, strengths and frequencies differ between people, and
    somewhat between one person's recordings. The task weakens alpha and couples four sites of one
    hemisphere, with lags, at 6 Hz. Patients keep that rhythm but lose part of its coupling, and
    what remains is less confined to one side. At rest the groups do not differ.

    This caricatures the ridge papers' finding. It is no model of brain injury.

    Parameters
    ----------
    n_controls, n_patients : int
        People in each group.
    n_epochs, duration, sfreq : int, float, float
        Epochs in a recording, their seconds, and the sampling rate in Hz (at least 60).
    individuality : float
        How much people's sources differ. 0 leaves nothing to identify them by at rest.
    severity : float
        The mean share of the coupling that patients lose. 0 makes them controls, 1 removes all.
    side : {"left", "right"}
        The task's hemisphere.
    random_state : int or numpy.random.Generator, optional
        The seed.

    Examples
    --------
    >>> cohort = make_cohort(n_controls=2, n_patients=1, random_state=0)
    >>> cohort.rest.shape, cohort.y
    ((3, 15, 19, 500), array([0, 0, 1]))
    """
    sizes = [
        checks.integer("n_controls", n_controls, 0),
        checks.integer("n_patients", n_patients, 0),
    ]
    if checks.positive("sfreq", sfreq) < 60:
        raise ValueError(f"sfreq={sfreq:g} cannot hold the beta rhythm. Use at least 60 Hz.")
    n_times = checks.n_samples("duration", duration, sfreq, minimum=8)
    length = checks.integer("n_epochs", n_epochs, 1) * n_times
    checks.affordable(n_people=sum(sizes), n_channels=2 * len(_NAMES), n_samples=length)
    checks.positive("individuality", individuality, or_zero=True)
    checks.fraction("severity", severity, or_zero=True, or_one=True)
    sites = _TASK_SITES[checks.choice("side", side, _TASK_SITES)]
    mirror = _TASK_SITES["right" if side == "left" else "left"]

    rng = checks.generator(random_state)
    y = np.repeat([0, 1], sizes)
    signals = np.empty((2, len(y), n_epochs, len(_NAMES), n_times))
    for person, patient in enumerate(y):
        traits = individuality * rng.standard_normal((6, _N_SOURCES))
        # Patients vary around the mean severity, except at its two ends.
        loss = patient * (severity + min(severity, 1 - severity) * rng.uniform(-1, 1))
        rest = _background(rng, traits, length, sfreq, alpha=1.0)
        task = _background(rng, traits, length, sfreq, alpha=0.6)
        task += _network(rng, sites, 1 - loss, length, sfreq)
        task += _network(rng, mirror, loss * (1 - loss), length, sfreq)
        for out, signal in zip(signals[:, person], (rest, task), strict=True):
            out[...] = signal.reshape(len(_NAMES), n_epochs, n_times).swapaxes(0, 1)
    signals *= _MICROVOLTS * 1e-6
    subjects = np.array([f"sim-{person + 1:03d}" for person in range(len(y))])
    pairs = [(first, second) for at, first in enumerate(sites) for second in sites[at + 1 :]]
    return SimulatedCohort(signals[0], signals[1], subjects, y, list(_NAMES), float(sfreq), pairs)


def _background(
    rng: np.random.Generator, traits: np.ndarray, length: int, sfreq: float, alpha: float
) -> np.ndarray:
    """One recording of a person's ongoing activity, (n_channels, length)."""
    dx, dy, pink_gain, alpha_gain, beta_gain, tuning = traits + 0.05 * rng.standard_normal(
        traits.shape
    )
    # A sunflower spiral covers the head evenly.
    index = np.arange(_N_SOURCES) + 0.5
    places = np.sqrt(index / _N_SOURCES) * np.exp(2.39996j * index) + 0.5 * (dx + 1j * dy)
    shape = (_N_SOURCES, length)
    posterior = alpha * (0.9 - 0.7 * places.imag)
    sources = np.exp(pink_gain)[:, None] * power_law_noise(rng, shape, 1.0)
    peak = 10 + 5 * np.tanh(tuning[0])
    sources += (0.5 * posterior * np.exp(2 * alpha_gain))[:, None] * _rhythm(
        rng, shape, peak, 1, sfreq
    ).real
    sources += 0.25 * np.exp(2 * beta_gain)[:, None] * _rhythm(rng, shape, 20, 4, sfreq).real
    sensors = 0.1 * rng.standard_normal((len(_NAMES), length))
    return _spread(places, width=0.3) @ sources + sensors


def _network(
    rng: np.random.Generator, sites: tuple[str, ...], coupling: float, length: int, sfreq: float
) -> np.ndarray:
    """A rhythm under each site, of which the share ``coupling`` of the power is common to all."""
    rhythms = _rhythm(rng, (len(sites) + 1, length), _TASK_FREQ, 0.7, sfreq)
    lags = np.exp(-1j * _TASK_LAG * np.arange(len(sites)))[:, None]
    sources = np.sqrt(coupling) * rhythms[0] * lags + np.sqrt(1 - coupling) * rhythms[1:]
    places = np.array([complex(*_SITES[site]) for site in sites])
    engagement = np.exp(0.4 * rng.standard_normal())
    return engagement * _spread(places, width=0.15) @ sources.real


def _rhythm(
    rng: np.random.Generator, shape: tuple[int, int], freq: float, width: float, sfreq: float
) -> np.ndarray:
    """Analytic narrow-band noise whose real part has unit variance."""
    gain = np.exp(-0.5 * ((fft.fftfreq(shape[1], 1 / sfreq) - freq) / width) ** 2)
    signal = fft.ifft(fft.fft(rng.standard_normal(shape)) * gain)
    return signal * np.sqrt(2 / np.mean(gain**2))


def _spread(places: np.ndarray, width: float) -> np.ndarray:
    """What each electrode (rows) picks up of each source (columns)."""
    distance = np.abs((_POSITIONS @ [1, 1j])[:, None] - places)
    return (1 + (distance / width) ** 2) ** -1.5
