"""EDF and BDF, whose header and records skeeg parses itself."""

import warnings

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skeeg.io import read_epochs
from tests.io.files import NAMES, joined, noise, starts
from tests.io.writers import counts, edf, stamped

DATA = counts()
SIGNALS = dict(zip(NAMES, DATA, strict=True))


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_values_are_exactly_those_of_mne(tmp_path, suffix):
    ranges = [-100, 500.5, -3, 250, -77, 0.125]  # offsets, and one channel upside down
    path = edf(tmp_path / f"a{suffix}", SIGNALS, units=["uV", "mV", "\xb5V"], ranges=ranges)
    theirs = mne.io.read_raw(path, verbose="error").get_data()
    assert_array_equal(np.hstack(read_epochs(path, duration=2).get_data()), theirs)
    misnamed = path.rename(path.with_suffix(".BDF" if suffix == ".edf" else ".EDF"))
    assert_array_equal(np.hstack(read_epochs(misnamed, duration=2).get_data()), theirs)


def test_fields_that_are_not_used_cannot_stop_a_read(tmp_path):
    signals, ranges = SIGNALS | {"ECG": DATA[0]}, [-32768] * 3 + ["?"] + [32767] * 4
    path = edf(tmp_path / "a.edf", signals, patient="X F X X a=b=c", ranges=ranges)
    content = bytearray(path.read_bytes())
    content[168:192] = b"99.99.9925.61.61unknown "  # the date, the time and the header's length
    content[256 * 5 - 32 : 256 * 5] = b"\xff" * 32
    path.write_bytes(content)
    assert_allclose(joined(read_epochs(path, duration=2)), DATA)
    with pytest.raises(ValueError, match="'.' as the physical minimum of signal 4"):
        read_epochs(path, channels="ECG")


@pytest.mark.parametrize("kind", ["EDF+D", "EDF+C"])
def test_pauses_are_found_whatever_the_file_calls_itself(tmp_path, kind):
    times = 0.25 + np.r_[0:3, 53:60]
    lists = stamped(times, r0=b"+56.25\x151\x14BAD_pop@@O1\x14\0+53.25\x154\x14rest\x14\0")
    path = edf(tmp_path / "A.EDF", SIGNALS, lists=lists, kind=kind)
    assert starts(read_epochs(path, duration=2)) == [0, 3, 7]
    assert starts(read_epochs(path, duration=2, channels="C3", annotations="rest")) == [3, 5]


def test_what_the_header_leaves_in_doubt_is_said(tmp_path):
    with pytest.warns(UserWarning, match="discontinuous but does not say where"):
        read_epochs(edf(tmp_path / "a.edf", SIGNALS, kind="EDF+D"))
    with pytest.warns(UserWarning, match="gives C3 no range"):
        read_epochs(edf(tmp_path / "a.edf", SIGNALS, ranges=[-9, 0, -9, 9, 0, 9]))
    path = edf(tmp_path / "a.edf", SIGNALS)
    content = path.read_bytes()
    path.write_bytes(content[:236] + b"5       " + content[244:])
    with pytest.warns(UserWarning, match="more data records"):
        assert len(read_epochs(path, duration=1)) == 10
    path.write_bytes(content[:236] + b"-1      " + content[244:-7])
    assert "9 epochs kept" in (description := read_epochs(path, duration=1).info["description"])
    assert "not closed" in description


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("фон", "cp1251"), ("ГЗ", "cp1251"), ("fermés", "cp1252"), ("闭眼", "gbk"), ("閉眼", "utf-8")],
)
def test_annotations_in_any_code_page(tmp_path, name, encoding):
    lists = stamped(range(10), r1=f"+2\x156\x14{name}\x14\0".encode(encoding))
    path = edf(tmp_path / "a.edf", SIGNALS, lists=lists, kind="EDF+C")
    assert starts(read_epochs(path, duration=3, annotations=name)) == [2, 5]


def test_the_status_channel_of_biosemi(tmp_path):
    status = np.full(1000, 1 << 20 | 0xFF00)  # CMS in range, and unplugged trigger lines
    status[:100] |= 1 << 16
    status[300:400] |= 1 << 16
    status[550:560] &= ~(1 << 20)
    status[720:723] += 9
    path = edf(tmp_path / "a.bdf", SIGNALS | {"Status": status})
    epochs = read_epochs(path, duration=2)
    assert starts(epochs) == [0, 3, 7]
    assert epochs.drop_log[2] == ("BAD_CMS_out_of_range",)
    assert starts(read_epochs(path, duration=1, events=9)) == [7.2]


def test_channels_of_different_rates_are_read_with_resample(tmp_path):
    def wave(sfreq):
        return 50 * np.sin(2 * np.pi * 7 * np.arange(10 * sfreq) / sfreq)

    still = np.r_[wave(50)[:300], np.full(200, 3.0)]
    signals = [("C3", wave(200), 200), ("C4", wave(75), 75), ("Cz", still, 50)]
    edfio.Edf(
        [edfio.EdfSignal(v, rate, label=n, physical_dimension="uV") for n, v, rate in signals]
    ).write(tmp_path / "a.edf")
    epochs = read_epochs(tmp_path / "a.edf", duration=2, resample=100)
    assert_allclose(joined(epochs)[:2, 100:-100], [wave(100)[100:-100]] * 2, atol=0.05)
    assert np.ptp(epochs.get_data()[3:, 2]) == 0
    assert "C4, Cz recorded at a lower rate" in epochs.info["description"]


def test_unit_overrides_the_header_and_warns_only_if_that_looks_wrong(tmp_path):
    epochs = read_epochs(edf(tmp_path / "a.edf", SIGNALS, units="mV"), duration=2, unit="uV")
    assert_allclose(joined(epochs), DATA)
    assert "read as uV, although" in epochs.info["description"]
    with pytest.warns(UserWarning, match="unit='V' overrides"):
        read_epochs(edf(tmp_path / "a.edf", SIGNALS), unit="V")


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "fuzzed.edf"
    signals = dict(zip(["C3", "C4", "Status"], noise(3, 90).astype(int), strict=True))
    lists = stamped([0, 1, 5], r1=b"+1\x150.1\x14BAD\x14\0")
    return path, edf(path, signals, rates=30, lists=lists, kind="EDF+D").read_bytes()


# Where the numeric fields start, in a header of four signals.
FIELDS = [0, 184, 192, 236, 244, 252, *range(256 + 4 * 96, 256 + 4 * 136, 8)]
FIELDS += range(256 + 4 * 216, 256 + 4 * 224, 8)
ODD = [
    "0",
    "-1",
    "1",
    "2",
    "0.5",
    "1e-9",
    "1e99",
    "99999999",
    "-9999999",
    "nan",
    "inf",
    "9999",
    "1,5",
    "x",
]
VALUES = st.sampled_from(ODD).map(lambda text: text.encode().ljust(8)) | st.binary(max_size=8)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    edits=st.lists(st.tuples(st.sampled_from(FIELDS) | st.integers(0, 2200), VALUES), max_size=4),
    length=st.none() | st.integers(0, 2200),
    suffix=st.sampled_from([".edf", ".bdf"]),
    resample=st.sampled_from([None, 20]),
)
def test_any_header_gives_epochs_or_a_refusal_of_our_own(sound, edits, length, suffix, resample):
    path, content = sound[0].with_suffix(suffix), bytearray(sound[1])
    for position, value in edits:
        content[position : position + len(value)] = value
    path.write_bytes(content[:length])
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            outcome = read_epochs(path, duration=0.5, resample=resample).get_data()
    except ValueError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert outcome.startswith(str(path))
        assert "cannot be read (" not in outcome  # which would be a failure that was not foreseen
    else:
        assert np.isfinite(outcome).all()
