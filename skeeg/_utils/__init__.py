"""Helpers that know nothing of EEG: checks of parameters, optional imports, warnings, compiling."""
