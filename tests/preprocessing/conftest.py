import pytest

from skeeg.datasets import make_cohort


@pytest.fixture(scope="package")
def cohort():
    return make_cohort(n_controls=2, n_patients=0, n_epochs=8, sfreq=200, random_state=0)


@pytest.fixture(scope="package")
def layout(cohort):
    return {"sfreq": cohort.sfreq, "ch_names": cohort.ch_names}
