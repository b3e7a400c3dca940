"""Curry 7 (``.dat``) and Curry 8 and 9 (``.cdt``), with their parameter and event files."""

import re
from pathlib import Path

from skeeg.io._limits import check_channel_count
from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._files import beside, check_length, staged
from skeeg.io.formats._legacy_text import decode_all
from skeeg.io.formats._marks import Mark
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._signal import Contents

PARAMETER_SUFFIXES, EVENT_SUFFIXES = (
    (".cdt.dpa", ".cdt.dpo", ".dap"),
    (".cdt.cef", ".cdt.ceo", ".cef", ".ceo"),
)
CURRY_SUFFIXES = (*PARAMETER_SUFFIXES, *EVENT_SUFFIXES, ".rs3")


def read_curry(path: Path, options: Options) -> Contents:
    suffix = path.suffix.lower()
    own = [s for s in CURRY_SUFFIXES if s.startswith(".cdt") == (suffix == ".cdt")]
    files = {s: file for s in own if (file := beside(path, path.stem + s))}
    parameters = next((files[s] for s in PARAMETER_SUFFIXES if s in files), None)
    if parameters is None:
        raise FileNotFoundError(f"Curry's parameters are in {path.stem}{own[0]}. Add that file.")
    _check(path, parameters.read_text("latin-1"))
    # MNE reads the text as ASCII at best, and gives the events no duration.
    texts = {
        f"a{s}": re.sub(rb"[\x80-\xff]", b"u", file.read_bytes().replace(b"\xc2\xb5", b"u"))
        for s, file in files.items()
        if s not in EVENT_SUFFIXES
    }
    link = staged({f"a{suffix}": path} | texts)
    with quiet_mne() as mne:
        contents = from_mne(mne.io.read_raw_curry(link).load_data(), unit=1e-6)
    if events := next((files[s] for s in EVENT_SUFFIXES if s in files), None):
        contents.marks += _events(events.read_bytes(), contents.sfreq, options)
    return contents


def _check(path: Path, parameters: str) -> None:
    pairs = re.findall(r"^\s*(\w+)\s*=[ \t]*(\S*)", parameters, re.MULTILINE)
    keys = {key.replace("_", "").casefold(): value for key, value in reversed(pairs)}
    n_channels, n_times, n_trials = (
        int(keys.get(key, 1)) for key in ("numchannels", "numsamples", "numtrials")
    )
    check_channel_count(n_channels)
    if keys.get("datasamporder") == "CHAN":
        raise ValueError("it stores channel after channel, which MNE misreads. Export it again.")
    is_text = "ASCII" in (keys.get("dataformat"), keys.get("databyteorder"))
    check_length(path, n_channels * n_times * n_trials * (2 if is_text else 4) - is_text)


def _events(content: bytes, sfreq: float, options: Options) -> list[Mark]:
    def rows(name: bytes) -> list[bytes]:
        found = re.search(rb"%s START_LIST.*?\n(.*?)%s END_LIST" % (name, name), content, re.DOTALL)
        return found[1].splitlines() if found else []

    remarks = decode_all(rows(b"REMARK_LIST"), options)
    marks = []
    for k, row in enumerate(rows(b"NUMBER_LIST")):
        sample, _, code, _, start, stop = (int(cell) for cell in row.split()[:6])
        remark = remarks[k].strip() if k < len(remarks) else ""
        onset = start if stop > start else sample
        name = f"{remark}/{code}" if remark else str(code)
        marks.append(Mark(onset / sfreq, max(stop - start, 0) / sfreq, name))
    return marks
