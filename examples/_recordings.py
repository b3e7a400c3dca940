"""The recordings that several examples share: real ones if a folder is given, else simulated."""

import sys
from typing import NamedTuple

import numpy as np

from skeeg.datasets import fetch_eegmat, make_cohort


class Study(NamedTuple):
    title: str
    rest: np.ndarray  # (n_people, 15 epochs of 4 s, 19 channels, n_times)
    task: np.ndarray
    subjects: np.ndarray
    ch_names: list[str]
    sfreq: float


def rest_and_task() -> Study:
    """A minute of rest and one of a task for each person.

    The script's argument is a folder of the eegmat recordings. An empty one is downloaded into.
    """
    if len(sys.argv) < 2:
        cohort = make_cohort(n_controls=12, n_patients=0, random_state=0)
        parts = cohort.rest, cohort.task, cohort.subjects, cohort.ch_names, cohort.sfreq
        return Study("Simulated EEG", *parts)
    cohort = fetch_eegmat(sys.argv[1])
    rest, task = (
        np.array([recording.load()[:15] for recording in cohort.select(condition=name).recordings])
        for name in ("rest", "task")
    )
    subjects = cohort.select(condition="rest").groups
    return Study("eegmat, rest and arithmetic", rest, task, subjects, cohort.ch_names, cohort.sfreq)


def by_epoch(study: Study) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Epochs and their people to enrol (at rest), then to probe (in the task)."""
    people = study.subjects.repeat(study.rest.shape[1])
    return np.concatenate(study.rest), people, np.concatenate(study.task), people
