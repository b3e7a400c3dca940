"""Simulated EEG with known ground truth, and public recordings."""
