"""Judging and cleaning recordings before features are taken from them."""

from skeeg._signal.quality import SignalQuality
from skeeg._utils import aliases as _aliases
from skeeg.preprocessing._cleaner import Cleaner
from skeeg.preprocessing._quality import signal_quality
from skeeg.preprocessing._report import CleaningReport

__all__ = ["Cleaner", "CleaningReport", "SignalQuality", "signal_quality"]

_aliases.publish(__name__)
