"""Connectivity features from epoched EEG, as scikit-learn transformers."""

__version__ = "0.1.0"
