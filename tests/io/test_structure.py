"""The folders of io import one way, share one set of options, and keep their old names."""

import dataclasses
import inspect
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest

import skeeg.io
from skeeg._utils.aliases import MOVED, RENAMED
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


@pytest.mark.parametrize("module", [module for module in MOVED if MOVED[module]])
def test_a_moved_name_is_found_at_its_old_place(module):
    for name in MOVED[module]:
        found = pickle.loads(f"c{module}\n{name}\n.".encode())
        assert found.__name__ == RENAMED.get(name, name)


def test_old_places_load_before_skeeg_is_imported_and_need_no_import_hook():
    code = (
        "import pickle, sys; pickle.loads(b'cskeeg._core.lazy\\nRecording\\n.');"
        "assert not any('skeeg' in type(finder).__module__ for finder in sys.meta_path)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
