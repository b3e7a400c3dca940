"""A whole study on one page, with Matplotlib and Jinja2 from the ``plot`` extra."""

from skeeg.report._study_report import study_report

__all__ = ["study_report"]
