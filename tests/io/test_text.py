import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skeeg.io import read_epochs
from tests.io.files import NAMES, joined, noise, starts, write_csv

DATA = noise(3, 2560)
EEG = dict(zip(NAMES, DATA, strict=True))
SECONDS = np.arange(2560) / 256
# Twelve samples arrive together, a little late.
ARRIVAL = np.repeat(np.arange(1, 215) * 12 / 256 + np.abs(noise(1, 214)[0]) / 4000, 12)[:2560]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.csv"


def check(path, names=NAMES, **options):
    epochs = read_epochs(path, duration=2, **options)
    assert (epochs.ch_names, epochs.info["sfreq"]) == (names, 256)
    assert_allclose(joined(epochs), DATA, atol=1e-6)
    return epochs


def dates(seconds, form):
    return (pd.Timestamp("2024-03-01 23:59:55") + pd.to_timedelta(seconds, unit="s")).strftime(form)


@pytest.mark.parametrize(
    "time",
    [
        {"time": SECONDS},
        {"Time (s)": SECONDS.round(3)},
        {"time": SECONDS * 1e3},
        {"t_ms": (SECONDS * 1e3).round()},
        {"timestamps": 1.7e9 + SECONDS * 1.001},
        {"Timestamp": (1.7e12 + ARRIVAL * 1e3).astype(int)},
        {"Timestamp": (1.7e15 + SECONDS * 1e6).astype(int)},
        {"TimeStamp": dates(ARRIVAL, "%Y-%m-%d %H:%M:%S.%f")},
        {"time": dates(SECONDS, "%Y-%m-%dT%H:%M:%S.%f+02:00")},
        {"time": dates(SECONDS, "%d.%m.%Y %H:%M:%S,%f")},
        {"time": dates(SECONDS, "%H:%M:%S")},
    ],
)
def test_rate_from_the_time_column(path, time):
    assert "rate of 256 Hz taken from" in check(write_csv(path, time | EEG)).info["description"]


@pytest.mark.parametrize(
    "above",
    [
        "# fs = 256\n",
        "Gain,24,24,24\nSampling frequency,256\n",
        "Resting EEG, visit 2\nSampling rate (Hz),256\n\n",
        "%Accelerometer sample rate: 52 Hz\n%Sample Rate = 256.0 Hz\n",
        "title:a, start timestamp:1.7e9, sampling rate:eeg_256;mot_64, samples:2560\n",
    ],
)
def test_rate_from_the_header(path, above):
    check(write_csv(path, EEG, above))


@pytest.mark.parametrize(
    ("time", "sfreq", "message"),
    [
        ({}, None, "no time column. Pass sfreq="),
        ({"time": np.arange(2560)}, None, "does not give one. Pass sfreq="),
        ({"time": SECONDS}, 250, "256 samples a second, but .* 250 Hz"),
        ({"time": 1.7e9 + ARRIVAL * 1.1}, None, "too unevenly"),
        ({"time": 1.7e9 + np.arange(2560)}, 256, "too few for EEG"),
        ({"time": SECONDS[::-1]}, None, "backwards"),
    ],
)
def test_rate_is_never_guessed(path, time, sfreq, message):
    with pytest.raises(ValueError, match=message):
        read_epochs(write_csv(path, time | EEG), sfreq=sfreq)


@pytest.mark.parametrize(
    ("column", "lost"),
    [({"time": SECONDS}, 1), ({"time": ARRIVAL}, 60), ({"Counter": np.arange(2560) % 128}, 1)],
)
def test_no_epoch_spans_lost_samples(path, column, lost):
    rows = pd.DataFrame(column | EEG).drop(range(720, 720 + lost))
    epochs = read_epochs(write_csv(path, rows), duration=2, sfreq=256)
    assert epochs.events[:, 0].tolist() == [0, 720, 1232, 1744]
    assert_allclose(epochs.get_data()[1] * 1e6, DATA[:, 720 + lost :][:, :512])


def test_a_clock_that_restarts_is_a_boundary(path):
    write_csv(path, {"time": np.r_[SECONDS[:768], SECONDS[:-768]]} | EEG)
    assert starts(read_epochs(path, duration=2)) == [0, 3, 5, 7]


@pytest.mark.parametrize(
    ("sep", "decimal", "encoding"),
    [(";", ",", "cp1251"), ("\t", ",", "utf-16"), (" ", ".", "utf-8-sig"), (",", ",", "utf-16-le")],
)
def test_spreadsheet_dialects(path, sep, decimal, encoding):
    text = pd.DataFrame({"Время": SECONDS} | EEG).to_csv(index=False, sep=sep, decimal=decimal)
    path.write_text(f"Запись\n\n{text}\n{sep * 3}\n", encoding=encoding, newline="\r\n")
    check(path)


def test_emotiv(path):
    eeg = {f"EEG.{name}": row for name, row in EEG.items()}
    columns = {"Timestamp": 1.7e9 + SECONDS, "EEG.Counter": np.arange(2560) % 256} | eeg
    power = np.where(np.arange(2560) % 32, np.nan, 1.5)
    check(write_csv(path, columns | {"EEG.RawCq": 500, "CQ.O1": 4, "POW.O1.Alpha": power}))
    above = "title:a, sampling:256, labels:COUNTER Fp1 C3 O1 GYROX, chan:5\n"
    check(write_csv(path, {"n": np.arange(2560) % 129} | EEG | {"g": 1}, above, header=False))


def test_mind_monitor_event_rows_are_not_samples(path):
    columns = {"TimeStamp": dates(ARRIVAL, "%Y-%m-%d %H:%M:%S.%f"), "Alpha_O1": 0.5}
    columns |= {f"RAW_{name}": row for name, row in EEG.items()} | {"AUX_RIGHT": DATA[0]}
    header, *lines = pd.DataFrame(columns).to_csv(index=False).splitlines()
    for at in (900, 0):
        lines.insert(at, lines[at].split(",")[0] + ",,,,,,/muse/elements/blink")
    path.write_text("\n".join([header + ",Elements", *lines]))
    check(path)


def test_openbci_with_and_without_names(path):
    names = [f"EXG Channel {k}" for k in range(3)]
    columns = {"Sample Index": np.arange(2560) % 256} | dict(zip(names, DATA, strict=True))
    columns |= {f"Accel Channel {k}": DATA[k] / 100 for k in range(3)}
    columns |= {"Timestamp (Formatted)": dates(ARRIVAL, "%H:%M:%S.%f")}
    above = "%OpenBCI Raw EEG Data\n%Sample Rate = 256 Hz\n"
    check(write_csv(path, columns, above), names)
    check(write_csv(path, columns, above, header=False), names)


def test_bare_numbers(path):
    np.savetxt(path, np.c_[SECONDS, DATA.T], delimiter="\t")
    with pytest.warns(UserWarning, match="no header"):
        check(path, ["Ch2", "Ch3", "Ch4"])
    pd.DataFrame(DATA.T).to_csv(path)
    check(path, ["0", "1", "2"], sfreq=256)
    check(write_csv(path, {"time": SECONDS} | dict(enumerate(DATA, 1))), ["1", "2", "3"])


def test_columns_that_cannot_be_signals_whatever_their_name(path):
    names = ["left", "middle", "right"]
    extras = {"ts": 1.7e9 + SECONDS, "row": SECONDS * 3, "blink": DATA[0] // 1 % 2, "note": "ok"}
    check(write_csv(path, extras | dict(zip(names, DATA, strict=True)), "# note\n" * 500), names)


def test_units(path):
    check(write_csv(path, {f"{n} (mV)": row / 1e3 for n, row in EEG.items()}), sfreq=256)
    check(write_csv(path, {n: row / 1e6 for n, row in EEG.items()}), sfreq=256)
    check(write_csv(path, DATA.T / 1e3, "Fp1,C3,O1\nmV,mV,mV\n", header=False), sfreq=256)
    check(write_csv(path, DATA.T, "Fp1,C3,O1\n-,-,-\n", header=False), sfreq=256)
    write_csv(path, {name: row / 1e3 for name, row in EEG.items()})
    with pytest.raises(ValueError, match="Pass unit="):
        read_epochs(path, sfreq=256)
    check(path, sfreq=256, unit="mV")


def test_a_state_column_gives_annotations(path):
    write_csv(path, EEG | {"marker": np.where((SECONDS >= 3) & (SECONDS < 8), "closed", "")})
    assert starts(read_epochs(path, duration=2, sfreq=256, annotations="closed")) == [3, 5]


@pytest.mark.parametrize("rows", [["1.5,,2.5"], ["NaN,NaN,NaN"], [",,"] * 3])
def test_missing_samples_drop_their_epoch(path, rows):
    lines = write_csv(path, EEG).read_text().splitlines()
    lines[600 : 600 + len(rows)] = rows
    path.write_text("\n".join(lines))
    assert read_epochs(path, duration=2, sfreq=256).drop_log == ((), ("missing",), (), (), ())


@pytest.mark.parametrize(
    ("at", "row", "message"),
    [
        (600, "1.5,oops,2.5", "line 601 has 'oops' in column 'C3'"),
        (600, "1,5,2,5,3,5", "line 601"),
        (3, "1,5,2,5,3,5", "line 4 has more values"),
        (-1, "1.5,2", "truncated"),
    ],
)
def test_damaged_rows_are_named(path, at, row, message):
    lines = write_csv(path, EEG).read_text().splitlines()
    lines[at] = row
    path.write_text("\n".join(lines))
    with pytest.raises(ValueError, match=message):
        read_epochs(path, sfreq=256)


def test_a_column_in_another_notation_is_never_lost(path):
    write_csv(path, EEG | {"C3": [f"{value + 4200:,.2f}" for value in DATA[1]]})
    assert_allclose(joined(read_epochs(path, duration=2, sfreq=256))[1], DATA[1] + 4200)
    write_csv(path, EEG | {"C3": [f"({abs(value)})" for value in DATA[1]]})
    with pytest.raises(ValueError, match="column 'C3'"):
        read_epochs(path, sfreq=256)


def with_lines_above(path, above):
    rows = "".join(",".join(map(str, row)) + "\n" for row in DATA.T)
    path.write_text(f"{above}\n{','.join(NAMES)}\n{rows}")
    return path


@pytest.mark.parametrize(
    ("above", "scale"),
    [
        ("# Recorded in Moscow\n# Units: nV", 1e-3),
        ("# Sample values in mV", 1e3),
        ("# Input range in mV: 187\n# Units: nV", 1e-3),
        ("# Electrode offsets in mV = -3, 4", 1),
        ("# Accelerometer unit: mV", 1),
        ("# ECG values in mV, EEG values in nV", 1e-3),
    ],
)
def test_only_the_unit_of_the_eeg_counts(path, above, scale):
    epochs = read_epochs(with_lines_above(path, above), duration=2, sfreq=256)
    assert_allclose(joined(epochs), DATA * scale)


@pytest.mark.parametrize(
    ("stated", "rate"),
    [
        ("2.560000e+02", 256),
        ("25e1", 250),
        ("1,024 Hz", 1024),
        ("1 000 Hz", 1000),
        ("250,000", 250),
        ("1,024 kHz", 1024),
    ],
)
def test_a_rate_in_any_notation(path, stated, rate):
    with_lines_above(path, f"# Sample Rate = {stated}")
    assert read_epochs(path, duration=1).info["sfreq"] == rate


def test_a_rate_of_zero_is_no_rate(path):
    with_lines_above(path, "# Sample Rate = 0")
    with pytest.raises(ValueError, match="states no sampling rate.*Pass sfreq="):
        read_epochs(path)
    check(path, sfreq=256)


def test_an_empty_cell_in_the_counter_hides_no_skip(path):
    counter = (np.arange(2560) + 7 * (np.arange(2560) >= 640)) % 256.0
    counter[100] = np.nan
    write_csv(path, {"Sample Index": counter} | EEG)
    assert starts(read_epochs(path, duration=2, sfreq=256)) == [0, 2.5, 4.5, 6.5]


def test_a_row_of_totals_is_not_a_sample(path):
    write_csv(path, {"time": SECONDS} | EEG)
    path.write_text(path.read_text() + "Total,5000,5000,5000\n")
    with pytest.raises(ValueError, match="line 2562 has 'Total' .* not a sample"):
        read_epochs(path)


def test_a_garbled_list_of_markers_says_how_to_ask(path):
    pd.DataFrame({"time": SECONDS, "marker": "闭眼"} | EEG).to_csv(
        path, index=False, encoding="gbk"
    )
    with pytest.raises(ValueError, match="found by its proper spelling"):
        read_epochs(path, annotations="closed")
    check(path, annotations="闭眼")


def test_a_row_that_lacks_a_cell_moves_no_other_signal_into_the_eeg(path):
    write_csv(path, {"time": SECONDS} | EEG | {"AccX": 9000, "marker": ""})
    lines = path.read_text().split("\n")
    lines[600] = lines[600].replace(f",{DATA[0, 599]},", ",", 1)
    path.write_text("\n".join(lines))
    epochs = read_epochs(path, duration=2)
    assert epochs.drop_log == ((), ("missing",), (), (), ())


@pytest.mark.parametrize("name", ["", "Unnamed: 0"])
def test_rows_that_were_deleted_in_pandas_leave_a_join(path, name):
    pd.DataFrame(EEG).drop(range(640, 700)).to_csv(path, index_label=name)
    assert starts(read_epochs(path, duration=2, sfreq=256)) == [0, 2.5, 4.5, 6.5]


def test_the_unit_of_a_setting_in_its_own_cell_is_not_that_of_the_samples(path):
    check(write_csv(path, {"time": SECONDS} | EEG, above="Range in mV,187\n"))


@pytest.mark.parametrize("column", ["trial_type", "TrialType", "event_type"])
def test_a_column_of_types_gives_markers(tmp_path, column):
    columns = {"C3": noise()[0], column: np.repeat(["n/a", "rest", "task", "rest"], 250)}
    path = write_csv(tmp_path / "a.csv", columns)
    assert starts(read_epochs(path, sfreq=100, duration=2, annotations="rest")) == [2.5, 7.5]


def test_trial_type_names_each_trial(tmp_path):
    columns = {"C3": noise()[0], "trial": np.repeat(range(5), 200)}
    path = write_csv(tmp_path / "a.csv", columns | {"trial_type": np.repeat(list("aabab"), 200)})
    assert starts(read_epochs(path, sfreq=100, duration=2, events="a")) == [0, 2, 6]
    assert len(read_epochs(path, sfreq=100, duration=2, events="trial")) == 5


def test_a_row_of_a_marker_within_a_pause_gives_no_trial(tmp_path):
    times = np.r_[0:400, 6000:6300, 9000:9300] / 100
    rows = [(t, f"{t:.2f},{value},") for t, value in zip(times, noise()[0], strict=True)]
    rows += [(t - 0.001, f"{t:.2f},,tone") for t in (1, 30, 90)]
    path = tmp_path / "a.csv"
    path.write_text("\n".join(["time,C3,marker", *(text for _, text in sorted(rows))]))
    assert starts(read_epochs(path, duration=1, events="tone")) == [1, 7]
