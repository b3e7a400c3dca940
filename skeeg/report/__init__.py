"""A study or a person on one page, with Matplotlib and Jinja2 from the ``plot`` extra."""

from skeeg.report._person_report import person_report
from skeeg.report._study_report import study_report

__all__ = ["person_report", "study_report"]
