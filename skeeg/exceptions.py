"""The categories of skeeg's warnings, by which they can be silenced or turned into errors.

Examples
--------
>>> import warnings
>>> from skeeg.exceptions import StudyDesignWarning
>>> with warnings.catch_warnings():
...     warnings.simplefilter("error", StudyDesignWarning)  # stop at any doubt about the design
"""

__all__ = ["ReadingWarning", "SignalQualityWarning", "SkeegWarning", "StudyDesignWarning"]


class SkeegWarning(UserWarning):
    """Any warning from skeeg. It is used itself for doubts about a model, a plot or the cache."""


class ReadingWarning(SkeegWarning):
    """A file, a table or an array may not have been read as it was meant."""


class SignalQualityWarning(SkeegWarning):
    """Hum, drift, bad channels or their cleaning may have changed the result."""


class StudyDesignWarning(SkeegWarning):
    """The people, their labels or their recordings' lengths may not support the result."""
