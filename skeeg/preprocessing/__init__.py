"""Judging and cleaning recordings before features are taken from them."""

from skeeg._core.quality import SignalQuality
from skeeg.preprocessing._quality import signal_quality

__all__ = ["SignalQuality", "signal_quality"]
