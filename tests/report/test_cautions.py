"""Which scores lead to which words at the top of the page."""

from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from skeeg.evaluation import Estimate
from skeeg.report._analysis import CONFOUNDS, POWER, Analysis
from skeeg.report._cautions import cautions
from skeeg.report._journal import Journal
from skeeg.report._scoring import Rival
from tests.report.test_design import design

GOOD, WEAK, NONE = (0.6, 0.4, 0.8), (0.1, -0.1, 0.3), (0.0, -0.2, 0.1)


def headings(score=GOOD, power=NONE, confounds=NONE, named=(), n_people=60):
    study = design(Ridge(), (np.zeros((n_people, 1)), np.arange(n_people) / 2, range(n_people)))

    def rival(value, low, high):
        lead = score[0] - value
        return Rival(None, Estimate(value, low, high), Estimate(lead, lead - 0.25, lead + 0.25))

    rivals = {POWER: rival(*power), CONFOUNDS: rival(*confounds)}
    audit = SimpleNamespace(separating=list(named), note="")
    found = Analysis(study, Journal(), None, Estimate(*score), 0.0, rivals, audit)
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
