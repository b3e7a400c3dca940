"""The folders of io import one way, share one set of options, and keep their old names."""

import dataclasses
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import skeeg.io
from skeeg._core.aliases import MOVED
from skeeg.io._options import Options

FOLDERS = ["tables", "formats", "cutting", "cohorts"]


def test_a_file_passes_through_the_folders_once():
    for position, folder in enumerate(FOLDERS):
        for path in Path(skeeg.io.__file__).with_name(folder).glob("*.py"):
            used = re.findall(r"from skeeg\.io\.([a-z]+)", path.read_text("utf-8"))
            assert set(used) <= set(FOLDERS[: position + 1]), path


def test_both_readers_take_every_option_with_one_default():
    one, many = (
        inspect.signature(f).parameters for f in (skeeg.io.read_epochs, skeeg.io.load_cohort)
    )
    for field in dataclasses.fields(Options):
        if not field.name.startswith("_"):
            assert one[field.name].default == many[field.name].default


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_moved_name_is_found_at_its_old_place(old, new):
    assert pkgutil.resolve_name(old) is pkgutil.resolve_name(new)
