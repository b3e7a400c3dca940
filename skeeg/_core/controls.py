"""Labels that say by their name that they are what the others are compared with."""

from typing import Any

_CONTROLS = {"control", "controls", "ctrl", "ctl", "healthy", "hc", "norm", "normal"}
_BASELINES = {"rest", "baseline", "before", "pre", "off", "placebo", "sham"}


def is_control(label: Any, *, within_people: bool = False) -> bool:
    """Where labels vary within people, words for a baseline condition count as well."""
    word = str(label).casefold()
    return word in _CONTROLS or (within_people and word in _BASELINES)


def default_reference(labels: list[Any]) -> Any:
    """The label that signs are measured from: the controls, or a baseline, or else the first."""
    for within_people in (False, True):
        named = [label for label in labels if is_control(label, within_people=within_people)]
        if len(named) == 1:
            return named[0]
    return labels[0]
