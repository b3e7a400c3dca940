"""Which scores lead to which words at the top of the page."""

from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from skeeg._data.columns import Group
from skeeg.evaluation import Estimate
from skeeg.evaluation._beyond import BeyondResult
from skeeg.report._analysis import CONFOUNDS, POWER, Analysis
from skeeg.report._cautions import cautions
from skeeg.report._journal import Journal
from skeeg.report._scoring import Rival
from skeeg.report._words import caption, without_python
from tests.report.test_design import design

GOOD, WEAK, NONE = (0.6, 0.4, 0.8), (0.1, -0.1, 0.3), (0.0, -0.2, 0.1)


def headings(score=GOOD, power=NONE, confounds=NONE, named=(), n_people=60, beyond=None):
    study = design(Ridge(), (np.zeros((n_people, 1)), np.arange(n_people) / 2, range(n_people)))

    def rival(value, low, high):
        lead = score[0] - value
        return Rival(None, Estimate(value, low, high), Estimate(lead, lead - 0.25, lead + 0.25))

    rivals = {POWER: rival(*power), CONFOUNDS: rival(*confounds)}
    audit = SimpleNamespace(separating=list(named), note="")
    found = Analysis(study, Journal(), None, Estimate(*score), 0.0, rivals, audit, beyond=beyond)
    return ["!" * caution.grave + caution.heading for caution in cautions(found)]


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        ({}, []),
        ({"n_people": 39}, ["Few people"]),
        ({"score": WEAK}, ["!The score may be chance"]),
        ({"score": (-0.5, -0.9, -0.1)}, ["!The model does worse than chance"]),
        ({"power": GOOD}, ["Band power does as well"]),
        ({"power": (0.5, 0.3, 0.7)}, ["Band power may do as well"]),
        ({"power": (0.9, 0.8, 1.0)}, ["Band power does better"]),
        ({"confounds": GOOD}, ["!Confounds score as well as the model"]),
        ({"confounds": (0.5, 0.3, 0.7)}, ["!Confounds score close to the model"]),
        ({"confounds": (0.5, -0.1, 0.7)}, ["Confounds cannot be ruled out"]),
        ({"named": ["hum"]}, ["Confounds may explain part of the score"]),
        (
            {"score": WEAK, "named": ["hum"], "n_people": 10},
            ["!The score may be chance", "Confounds go with the labels", "Few people"],
        ),
    ],
)
def test_cautions(study, expected):
    assert headings(**study) == expected


@pytest.mark.parametrize(
    ("confounds", "pvalue", "expected"),
    [
        (GOOD, 0.01, "Confounds may explain part of the score"),
        (GOOD, 0.2, "!Confounds score as well as the model"),
        (WEAK, 0.2, "!Confounds may explain the whole score"),
    ],
)
def test_the_verdict_follows_the_test_among_comparable_people(confounds, pvalue, expected):
    beyond = BeyondResult(pvalue, Estimate(*GOOD), "correlation", 40, 60, True)
    assert headings(confounds=confounds, named=["hum"], beyond=beyond) == [expected]


def test_the_top_of_the_page_is_in_plain_words():
    warning = "Hum is strong. It is in sub_01.edf. Pass notch=50. Or call cohort.summary()."
    assert without_python(warning) == "Hum is strong. It is in sub_01.edf."
    assert caption(Group("trimmed_log_r", "delta")) == "Log-correlation in delta"
    assert caption(Group("trimmed_power", "4-6Hz")) == "Relative power at 4-6 Hz"
