"""EDF and BDF, whose header and records skeeg parses itself."""

import copy
import warnings

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skeeg.io import load_cohort, read_epochs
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


@pytest.mark.parametrize(("suffix", "kind"), [(".edf", "EDF+D"), (".bdf", "BDF+D"), (".edf", "")])
def test_what_is_annotated_in_a_pause_gets_no_samples(tmp_path, suffix, kind):
    notes = {
        "r0": b"+1\x14tone\x14\0+3.999\x14tone\x14\0+30\x14tone\x14\0+62\x14tone\x14\0",
        "r1": b"+10\x155\x14over\x14\0+40\x1523\x14on\x14\0+20\x14BAD\x14\0+21\x152\x14BAD\x14\0",
        "r3": b"+3.9\x1520\x14cut\x14\0+12\x1548.1\x14stub\x14\0",
        "r2": b"+2\x14before\x14\0+45\x14ended\x14\0+50\x14holds\x14\0",
    }
    lists = stamped(np.r_[0:4, 60:66], **notes)
    path = edf(tmp_path / f"a{suffix}", SIGNALS, lists=lists, kind=kind)
    trials = read_epochs(path, duration=1, events="tone")
    assert starts(trials) == [1, 6]
    assert "within a pause" in trials.info["description"]
    for name, expected in {"on": [4, 5, 6], "before": [2], "holds": [4, 5]}.items():
        assert starts(read_epochs(path, duration=1, annotations=name)) == expected
    for name in ("over", "ended", "cut", "stub"):
        with pytest.raises(ValueError, match="in a pause"):
            read_epochs(path, duration=1, annotations=name)
    with pytest.raises(ValueError, match="none of its events= lies outside its pauses"):
        read_epochs(path, duration=1, events="on")


@pytest.mark.parametrize(
    ("length", "seconds", "form"),
    [(100, "0.333333", ".2f"), (25, "0.125", ".1f"), (50, "0.5", ".0f"), (125, "0.125", ".3g")],
)
def test_rounded_time_stamps_are_no_pauses_and_hide_none(tmp_path, length, seconds, form):
    signals, times = {"C3": counts(1, 120 * length)[0]}, np.arange(120) * float(seconds)
    for pause, expected in ((0, [0, 40, 80]), (7, [0, 50])):
        lists = stamped(format(time + pause * (k >= 50), form) for k, time in enumerate(times))
        options = {"rates": length, "seconds": seconds, "lists": lists, "kind": "EDF+D"}
        epochs = read_epochs(edf(tmp_path / "a.edf", signals, **options), duration=times[40])
        assert (epochs.events[:, 0] / length).tolist() == expected


def test_short_pauses_that_add_up_are_not_taken_for_rounding(tmp_path):
    path = edf(tmp_path / "a.edf", SIGNALS, seconds=0.5, lists=stamped(range(10)), kind="EDF+D")
    with pytest.raises(ValueError, match="stretch lasts 0.5 s, and it has 9 discontinuities"):
        read_epochs(path, duration=1)


@pytest.mark.parametrize("idle", [0, 0xFF00])
@pytest.mark.parametrize("through_mne", [False, True])
def test_a_response_button_leaves_the_codes_of_stimuli_alone(tmp_path, idle, through_mne):
    status = np.full(1000, 1 << 20 | idle)
    for onset, code in [(100, 5), (300, 5), (500, 5), (700, 5 + 512)]:
        status[onset : onset + 10] ^= code
    status[290:305] ^= 256  # pressed across a stimulus
    status[600:620] ^= 256
    source = edf(tmp_path / "a.bdf", SIGNALS | {"Status": status})
    if through_mne:
        source = mne.io.read_raw(source, verbose="error")
    for code, expected in {5: [1, 3, 5], 256: [2.9, 6], 517: [7]}.items():
        assert starts(read_epochs(source, duration=1, events=code)) == expected
    assert starts(read_epochs(source, duration=1, events=idle ^ 517)) == [7]


def test_the_header_and_not_the_suffix_gives_the_width(tmp_path):
    content = edf(tmp_path / "a.bdf", SIGNALS).read_bytes()
    (tmp_path / "a.edf").write_bytes(b"0       " + content[8:])
    assert_allclose(joined(read_epochs(tmp_path / "a.edf", duration=2)), DATA)
    content = edf(tmp_path / "a.edf", SIGNALS).read_bytes()
    (tmp_path / "a.bdf").write_bytes(content[:236] + b"-1      " + content[244:])
    with pytest.raises(ValueError, match="suffix stands for 24-bit samples"):
        read_epochs(tmp_path / "a.bdf")


def test_rates_that_differ_by_a_headers_rounding_are_one(tmp_path):
    for k, (length, seconds) in enumerate([(100, "0.333333"), (300, 1)]):
        signals = dict(zip(NAMES, counts(3, 1200, seed=k), strict=True))
        edf(tmp_path / f"{k}.edf", signals, rates=length, seconds=seconds)
    cohort = load_cohort(tmp_path, target="subject", sfreq=300)
    assert [recording.sfreq for recording in cohort.recordings] == [300, 300]
    assert_allclose(copy.deepcopy(cohort).to_array()[0, 0] * 1e6, counts(3, 1200))
    edf(tmp_path / "0.edf", signals, rates=100, seconds="0.3333")
    with pytest.raises(ValueError, match=r"300\.03\d* Hz in .*; 300 Hz in"):
        load_cohort(tmp_path, target="subject")
