"""Each recorder's format gives the values that were written, and keeps what its files say."""

import re
import sys
from contextlib import nullcontext
from importlib.util import find_spec

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skeeg.io import read_epochs
from skeeg.io.formats._suffixes import is_recording
from tests.io import writers
from tests.io.files import NAMES, joined, starts
from tests.io.writers import counts

DATA = counts()
MICROVOLTS_PER_COUNT = {".nedf": 2.4e6 / (6 * 8388607)}


def needs(*packages, reader="read_raw"):
    absent = not all(map(find_spec, packages)) or not hasattr(mne.io, reader)
    return pytest.mark.skipif(absent, reason=f"needs {packages} and mne.io.{reader}")


FORMATS = [
    ("a.gdf", writers.gdf),
    ("a.vhdr", writers.brainvision),
    ("a.set", writers.eeglab),
    ("a.cnt", writers.neuroscan),
    ("a.raw", writers.egi_raw),
    ("a.lay", writers.persyst),
    ("a.data", writers.nicolet),
    ("a.ns3", writers.nsx),
    pytest.param("ant.cnt", writers.ant, marks=needs("antio")),
    pytest.param("a.nedf", writers.nedf, marks=needs("defusedxml")),
    pytest.param("a.cdt", writers.curry, marks=needs("curryreader")),
    pytest.param("a.dat", writers.bci2000, marks=needs(reader="read_raw_bci2k")),
]


@pytest.mark.parametrize(("name", "write"), FORMATS)
def test_values_in_any_case_of_suffix_and_with_another_unit(tmp_path, name, write):
    path = write(tmp_path / name, DATA)
    expected = DATA * MICROVOLTS_PER_COUNT.get(path.suffix, 1)
    for _ in range(2):
        epochs = read_epochs(path, duration=2, ch_names=NAMES)
        assert (epochs.ch_names, epochs.info["sfreq"]) == (NAMES, 100)
        assert_allclose(joined(epochs), expected, rtol=1e-6, atol=1e-6)
        assert [file for file in tmp_path.iterdir() if is_recording(file)] == [path]
        for file in tmp_path.iterdir():
            file.rename(file.with_name(file.name.upper()))
        path = path.with_name(path.name.upper())
    if path.suffix not in (".NEDF", ".DAT"):  # these have gains but no unit of their own
        with pytest.warns(UserWarning, match="overrides the unit"):
            assert_allclose(joined(read_epochs(path, duration=2, unit="mV")), 1e3 * DATA, atol=0.1)


@pytest.mark.parametrize(("name", "write"), FORMATS)
def test_a_file_cut_short_is_refused_by_name(tmp_path, name, write):
    path = write(tmp_path / name, DATA)
    samples = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    samples.write_bytes(samples.read_bytes()[: samples.stat().st_size * 3 // 4 + 1])
    with pytest.raises(ValueError, match=f"{name}.*truncated"):
        read_epochs(path, duration=1)


@pytest.mark.parametrize(
    "name",
    ["edf", "gdf", "vhdr", "set", "fif", "cnt", "raw", "lay", "ns3", "nedf", "mat", "npy", "npz"],
)
def test_a_file_of_another_kind_is_not_called_truncated(tmp_path, name):
    path = tmp_path / f"a.{name}"
    path.write_bytes(b"<html>Please log in to download this file.</html>\n" * 300)
    with pytest.raises((ValueError, ImportError), match=f"a.{name}") as error:
        read_epochs(path)
    assert "truncated" not in str(error.value).replace(str(path), "")


@pytest.mark.parametrize("version", [1.25, 2.2])
def test_gdf_events_units_and_rates(tmp_path, version):
    path = tmp_path / "a.gdf"
    events = [(150, 0x7FFE, 0, 0), (400, 0x0105, 3, 100), (760, 769, 0, 0)]
    writers.gdf(path, DATA, version=version, events=events, patient="Müller".encode("cp1252"))
    assert starts(read_epochs(path, duration=2)) == [1.5, 5.5, 7.5]
    assert len(read_epochs(path, duration=2, channels=NAMES[:2])) == 4
    assert_allclose(read_epochs(path, duration=1, events=769).get_data()[0] * 1e6, DATA[:, 760:860])

    writers.gdf(path, [DATA[0], DATA[1, :500]], version=version, unit="mV")
    with pytest.raises(ValueError, match="different sampling rates: C3.*resample=50"):
        read_epochs(path)
    slow = read_epochs(path, duration=2, channels="C3")
    assert_allclose(joined(slow), 1e3 * DATA[1:2, :500], atol=1e-3)


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
def test_neuroscan_width_pauses_and_rejected_blocks(tmp_path, dtype):
    events = [(101, 7, 0), (250, 0, 0xE0), (500, 0, 0xC0), (600, 0, 0xD0), (990, 0, 0xC0)]
    path = writers.neuroscan(tmp_path / "a.cnt", DATA, dtype=dtype, events=events, patient=b"\xc4")
    epochs = read_epochs(path, duration=2)
    assert starts(epochs) == [0, 2.5, 6.5]
    assert_allclose(epochs.get_data()[1] * 1e6, DATA[:, 250:450], rtol=1e-6)
    assert starts(read_epochs(path, duration=1, events=7)) == [1]


def test_brainvision_markers(tmp_path):
    markers = ["New Segment,,1,1,0", "Comment,фон,101,800,0", "New Segment,LostSamples: 3,301,1,0"]
    markers += ["Bad Interval,Userdefined,551,20,3", "Stimulus,S  5,701,1,0"]
    path = writers.brainvision(tmp_path / "a.vhdr", DATA, markers=markers)
    assert starts(read_epochs(path, duration=2, annotations="фон")) == [1, 3, 7]
    assert starts(read_epochs(path, duration=2, channels="C3")) == [0, 3, 5, 7]
    assert starts(read_epochs(path, duration=1, events=5)) == [7]
    path.with_suffix(".vmrk").unlink()
    with pytest.raises(FileNotFoundError, match="a.vmrk"):
        read_epochs(path)


def test_brainvision_header(tmp_path):
    channels = ["Fp1,FCz,1000,nV", "C3,FCz,0.001,mV", "O1,FCz,,"]
    rest = "[Coordinates]\nCh1=1,-90,-72\nCh2=1,-45,0\nCh3=0,0,0\n"
    path = writers.brainvision(tmp_path / "a.vhdr", DATA, channels=channels, rest=rest)
    theirs = mne.io.read_raw_brainvision(path, verbose="error").info["chs"]
    rest += "[Comment]\nChannels\n#  Name\nnot a table\n[Comment]\n"
    writers.brainvision(path, DATA, channels=channels, rest=rest, stem="before_renaming")
    epochs = read_epochs(path, duration=2)
    assert_allclose(joined(epochs), DATA)
    assert re.search("reference: FCz.*renamed", epochs.info["description"])
    for k in (0, 1):
        assert_allclose(epochs.info["chs"][k]["loc"][:3], theirs[k]["loc"][:3], atol=1e-9)

    writers.brainvision(path, DATA, common="SegmentationType=FIXTIME\nSegmentDataPoints=250")
    assert starts(read_epochs(path, duration=2)) == [0, 2.5, 5, 7.5]
    copy = writers.brainvision(tmp_path / "b.vhdr", DATA[::-1], stem="a")
    with pytest.warns(UserWarning, match="points to a.(eeg|vmrk), which is read"):
        read_epochs(copy)
    for line in ("UseBigEndianOrder=YES", "DataType=FREQUENCYDOMAIN", "DataOffset=12"):
        with pytest.raises(ValueError, match=line):
            read_epochs(writers.brainvision(path, DATA, common=line))


def test_eeglab_joins_rejected_trials_and_renamed_data(tmp_path):
    path, events = (
        tmp_path / "a.set",
        np.rec.fromrecords([(-99, 350.5), (1, 901)], names="type,latency"),
    )
    writers.eeglab(path, DATA, "old.fdt", event=events, ref="averef")
    path.with_name("old.fdt").rename(path.with_suffix(".fdt"))
    epochs = read_epochs(path, duration=2)
    assert starts(epochs) == [0, 3.5, 5.5, 7.5]
    assert "reference: average" in epochs.info["description"]
    assert starts(read_epochs(path.rename(path.with_suffix(".mat")), duration=2)) == starts(epochs)
    trials = {"epoch": np.rec.fromarrays([["go"] * 4], names="eventtype")}
    trials["event"] = np.rec.fromarrays([["go"] * 4, [1, 251, 501, 751]], names="type,latency")
    writers.eeglab(path, DATA.reshape(3, 250, 4), reject={"rejmanual": [0, 1, 0, 0]}, **trials)
    assert read_epochs(path, duration=2).drop_log == ((), ("BAD_rejected",), (), ())


def test_egi_raw_segments_events_and_gain(tmp_path):
    time = np.arange(1000)
    events = {"epoc": time % 500 == 0, "eyec": (time >= 100) & (time < 900)}
    path = writers.egi_raw(tmp_path / "a.raw", 2 * DATA, events=events, bits=12, full_range=2048)
    epochs = read_epochs(path, duration=3, annotations="eyec")
    assert (starts(epochs), epochs.ch_names) == ([1, 5], ["E1", "E2", "E3"])
    assert_allclose(epochs.get_data()[0] * 1e6, DATA[:, 100:400])


def test_nihon_kohden_blocks_log_and_midline_channels(tmp_path):
    log = [(5, "閉眼".encode("cp932")), (9, b"open")]
    path = writers.nihon(tmp_path / "a.eeg", [DATA[:, :300], DATA[:, 300:]], log)
    path.with_suffix(".PNT").write_bytes(b"damaged")
    epochs = read_epochs(path, duration=2)
    assert (starts(epochs), epochs.ch_names) == ([0, 3, 5, 7], ["Fz", "Cz", "O1"])
    assert_allclose(epochs.get_data()[1] * 1e6, DATA[:, 300:500] * 6400 / 65535, atol=1e-3)
    if mne.utils.check_version("mne", "1.11"):
        assert starts(read_epochs(path, duration=2, annotations="閉眼")) == [5, 7]


def test_persyst_pauses_and_comments(tmp_path):
    rest = "[SampleTimes]\n0=100\n100=101.001\n350=190\n[Comments]\n3.5,4,0,100,Eyes closed, calm\n"
    path = writers.persyst(tmp_path / "a.lay", DATA, rest)
    assert starts(read_epochs(path, duration=2)) == [0, 3.5, 5.5, 7.5]
    assert starts(read_epochs(path, duration=2, annotations="Eyes closed")) == [3.5, 5.5]
    with pytest.raises(ValueError, match="part of a recording. Give a.lay"):
        read_epochs(path.with_suffix(".dat"))


@needs("curryreader")
def test_curry_events_keep_their_length(tmp_path):
    path = writers.curry(tmp_path / "a.cdt", DATA, [(100, 600, 3, "rest"), (800, 800, 4, "")])
    epochs = read_epochs(path, duration=2, annotations="rest")
    assert starts(epochs) == [1, 3]
    assert_allclose(epochs.info["chs"][1]["loc"][:3], [-0.06, 0, 0.06])
    assert starts(read_epochs(path, duration=1, events=4)) == [8]


@needs("pymef", reader="read_raw_mef")
def test_mef_is_split_at_its_pauses(tmp_path):
    path = writers.mef(tmp_path / "a.mefd", [DATA[:, :300], DATA[:, 300:]])
    epochs = read_epochs(path, duration=2, channels=NAMES)
    assert starts(epochs) == [0, 3, 5, 7]
    assert_allclose(epochs.get_data()[1] * 1e6, DATA[:, 300:500], rtol=1e-6)


def test_eximia_is_read_in_volts(tmp_path):
    data = 10 * counts(64, 1450)
    data.T.astype("<i2").tofile(tmp_path / "a.nxe")
    epochs = read_epochs(tmp_path / "a.nxe", duration=1)
    assert_allclose(joined(epochs), data[4:] * 5000 / 65535, rtol=1e-6)


@needs("antio")
def test_a_missing_reader_is_named_with_its_install_command(tmp_path, monkeypatch):
    path = writers.ant(tmp_path / "a.cnt", DATA)
    assert "reference: CPz" in read_epochs(path).info["description"]
    monkeypatch.setitem(sys.modules, "antio", None)
    with pytest.raises(ImportError, match="a.cnt.*ANT Neuro.*pip install antio"):
        read_epochs(path)


def test_claims_of_a_header_are_limited(tmp_path):
    path = writers.brainvision(tmp_path / "a.vhdr", DATA)
    header = path.read_text("utf-8")
    for old, new, message in [
        ("Channels=3", "Channels=1000000000", "limits are 1 and 10000"),
        ("Channels=3", "Channels=9000", "no line for Ch4"),
        ("Interval=10000", "Interval=0.001", "at most 200000 Hz"),
    ]:
        path.write_text(header.replace(old, new), "utf-8")
        with pytest.raises(ValueError, match=message):
            read_epochs(path)
    for fields, message in [({"nbchan": 1e8}, "limits are"), ({"pnts": 1e12}, "limit of 200")]:
        with pytest.raises(ValueError, match=message):
            read_epochs(writers.eeglab(tmp_path / "a.set", DATA, **fields))


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize("size", [1, 1001, 1200, 20_004])
def test_neuroscan_with_other_blocks_after_its_samples(tmp_path, dtype, size):
    trailer = np.random.default_rng(0).bytes(size)
    path = writers.neuroscan(tmp_path / "a.cnt", DATA, dtype=dtype, stated=1000, trailer=trailer)
    # A block that could be whole samples leaves the length in doubt.
    with pytest.warns(UserWarning, match="counts 1000") if size % 12 == 0 else nullcontext():
        assert_allclose(joined(read_epochs(path, duration=2)), DATA, rtol=1e-6)


def test_neuroscan_whose_header_does_not_settle_its_samples(tmp_path):
    for options, message in [
        ({"trailer": b"\1" * 7}, "neither its header nor its size"),
        ({"stated": 2000}, "look like 32-bit ones, but its header"),
        ({"stated": 1500}, "look like 32-bit ones, but its header"),
    ]:
        with pytest.raises(ValueError, match=f"{message}.*data_format="):
            read_epochs(writers.neuroscan(tmp_path / "a.cnt", DATA, dtype="<i4", **options))
    path = writers.neuroscan(tmp_path / "a.cnt", DATA, stated=300, events=[(900, 7, 0)])
    assert len(read_epochs(path, duration=2)) == 5  # an event shows that the count is stale


def test_neuroscan_in_runs_of_each_channel_and_with_baselines(tmp_path):
    runs = DATA.reshape(3, -1, 20).transpose(1, 0, 2).reshape(-1, 3).T
    content = bytearray(writers.neuroscan(tmp_path / "a.cnt", runs, stated=1000).read_bytes())
    content[894], content[900 + 47] = 40, 9
    (tmp_path / "a.cnt").write_bytes(content)
    expected = DATA - [[9], [0], [0]]
    assert_allclose(joined(read_epochs(tmp_path / "a.cnt", duration=2)), expected, rtol=1e-6)


def test_a_data_file_of_twice_the_stated_size_is_not_read_as_16_bit(tmp_path):
    header = writers.brainvision(tmp_path / "a.vhdr", DATA, common="DataPoints=1000")
    header.write_text(header.read_text("utf-8").replace("IEEE_FLOAT_32", "INT_16"), "utf-8")
    DATA.T.astype("<i4").tofile(nicolet := writers.nicolet(tmp_path / "a.data", DATA))
    for path in (header, nicolet):
        with pytest.raises(ValueError, match="may have 32 bits and not 16"):
            read_epochs(path)


@needs("antio")
@pytest.mark.parametrize(("checks", "said"), [([0, 998], []), ([0, 500, 999], ["1"])])
def test_impedance_checks_at_the_ends_are_no_discontinuities(tmp_path, monkeypatch, checks, said):
    count, cable = len(checks), {"start": [], "stop": []}
    triggers = checks, [0] * count, ["impedance"] * count, [], cable
    monkeypatch.setattr("antio.parser.read_triggers", lambda file: triggers)
    description = read_epochs(writers.ant(tmp_path / "a.cnt", DATA)).info["description"]
    assert re.findall(r"(\d+) discontinuities", description) == said


@needs("pymef", reader="read_raw_mef")
def test_mef_records_go_by_the_clock_and_not_by_the_samples(tmp_path):
    from pymef.mef_session import MefSession

    path = writers.mef(tmp_path / "a.mefd", [counts(3, 400), counts(3, 9000, seed=1)])
    notes = [{"type": "Note", "time": 10**15 + t * 10**6, "text": "tone"} for t in (1, 30, 62)]
    MefSession(str(path), "").write_mef_records("", "", 10**15, 10**15 + 15 * 10**7, 0, notes)
    assert starts(read_epochs(path, duration=1, events="Note")) == [1, 6]
