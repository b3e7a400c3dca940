import re

import mne
import pytest
from numpy.testing import assert_allclose

from skeeg._data.sites import harmonise
from skeeg.io import read_epochs
from skeeg.io.formats._channels import choose
from tests.io.files import joined, noise, write


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("EEG Fp1-REF", "Fp1"),
        ("Fp1.", "Fp1"),
        ("FCZ", "FCz"),
        ("EEG T3-LE", "T7"),
        ("t6", "P8"),
        ("C3:M2", "C3"),
        ("O2-A1A2", "O2"),
        ("EEG.AF3", "AF3"),
        ("RAW_TP9", "TP9"),
        ("Pz (µV)", "Pz"),
        ("\N{CYRILLIC CAPITAL LETTER ES}3", "C3"),
        ("EEG FP1-F7", "Fp1-F7"),
        ("T3 - T5", "T7-P7"),
        ("EEG A1-REF", "A1"),
        ("EEG 001", "EEG 001"),
        ("E12", "E12"),
        ("EEG F3-CLE", "F3"),
        ("EEG O1-G2", "O1"),
        ("C4M1", "C4"),
        ("F3A1A2", "F3"),
        ("EEG(C3-A2)", "C3"),
        ("EEG2 C4-A1", "C4"),
        ("Ch7: Pz", "Pz"),
        ("Fp 1", "Fp1"),
        ("'Fp1'", "Fp1"),
        ("T3 (T7)", "T7"),
        ("FP1F7", "Fp1-F7"),
        ("EEG A1-T3", "A1-T7"),
        ("A1M2", "A1M2"),
        ("C3'", "C3'"),
        ("EEG C3P-REF", "C3p"),
        ("FT11", "FT11"),
        ("POO12H", "POO12h"),
        ("NFP1H", "NFp1h"),
        ("F3 power", "F3 power"),
    ],
)
def test_spellings(label, name):
    assert harmonise(label) == name
    assert harmonise(name) == name


def test_every_10_05_site_is_spelt_as_in_mne():
    kind = next(
        m for m in mne.channels.get_builtin_montages() if m[:3] in ("col", "sta") and "1005" in m
    )
    names = set(mne.channels.make_standard_montage(kind).ch_names) - {"T3", "T4", "T5", "T6"}
    assert {name for name in names if harmonise(name.upper()) != name} == set()


@pytest.mark.parametrize(
    ("eeg", "rest"),
    [
        ("EEG Fp1,EEG Cz", "EEG A2-A1,ECG ECG,EEG EKG1-REF,EEG ROC-REF,M1,EXG1,Photic,X1,X2,X3"),
        ("EEG Fp1-REF,EEG Cz-REF", "EEG Cheek1-REF,EEG LCheek-REF,EEG Neck-REF"),
        ("A1,A2,A3,B1,H16", "EXG1,GSR1,Plet,Status"),
        ("E1,E2,E3,Cz", "ECG,DIN1"),
        ("EXG Channel 0,EXG Channel 1", "Sample Index,Accel Channel 0,Other,Analog Channel 0"),
        ("AF3,T7", "COUNTER,RAW_CQ,CQ_AF3,EQ.T7,POW.AF3.Theta,GYROX,MOT.Q0,EEG.Interpolated"),
        ("RAW_TP9,RAW_AF7", "Delta_TP9,HSI_AF7,AUX_RIGHT,Optics1,Optics2,Optics3,Mellow"),
        ("left,right", "time,Resp nasal,EMG chin,marker"),
    ],
)
def test_only_eeg_is_chosen(eeg, rest):
    assert choose(f"{eeg},{rest}".split(","), None).picks == list(range(eeg.count(",") + 1))


@pytest.mark.parametrize("montage", mne.channels.get_builtin_montages())
def test_no_electrode_of_a_known_cap_is_lost(montage):
    if not re.search("artinis|alphabetic", montage):  # optodes, and names that only get a warning
        labels = mne.channels.make_standard_montage(montage).ch_names
        assert set(choose(labels, None).not_eeg) <= {"A1", "A2", "M1", "M2", "Ref"}


CLINICAL = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 FZ CZ PZ"


@pytest.mark.parametrize(
    "rest",
    [
        "EEG LUC-REF,EEG RLC-REF,EEG PG1-REF,EEG 26-REF,EEG 27-REF,EEG X1-REF,IBI,PHOTIC-REF",
        "POL E,POL PG1,POL $A1,POL $TP9,POL X10,POL BN1,POL DC01,POL BP3,SaO2 X9",
        "E1-M2,E2M1,EEG LOC-A2,Chin1-Chin2,LAT,Lleg,ABD,THOR,Position,Light,NEW AIR,H.R.",
        "HEO,VEOU,IO1,LO2,SO1,Nose",
        "LM,RMAST,LEFT_EAR,Mastoid R,ChinL,--0,x_dir,EEG 23A-23R,VREF,ЭКГ",
    ],
)
def test_eye_leads_and_spare_inputs_are_left_out_without_a_warning(rest):
    labels = [*(f"EEG {site}-REF" for site in CLINICAL.split()), *rest.split(",")]
    assert choose(labels, None).not_eeg == rest.split(",")


@pytest.mark.parametrize(
    ("labels", "unsure"),
    [
        (["C3", "C4", "Pz", "Inion"], "Inion"),
        (["C3", "C4", "Pz", "Ch4", "Ch5"], "Ch4, Ch5"),
        (["EEG C3", "EEG C4", "EEG 01", "EEG 02"], "EEG 01, EEG 02"),  # zero for the letter O
        (["C3", "C4", "Cz new"], "Cz new"),
        (["C3", "C4", "Vertex"], "Vertex"),
        (["Cz", "E1", "E2"], "E1, E2"),
        (["C3", "Cz", "A1", "A3"], "A3"),
        (["A1", "A2", "A3", "LH1"], "LH1"),
        ([*CLINICAL.split(), *map(str, range(20, 65))], "20, 21, .* more"),
    ],
)
def test_leaving_out_what_might_be_scalp_eeg_is_never_silent(labels, unsure):
    with pytest.warns(UserWarning, match=f"Channels {unsure} are left out, but might be scalp"):
        choose(labels, None)
    assert choose(labels, labels).picks == list(range(len(labels)))


def test_a_site_of_a_catch_all_type_is_in_doubt_but_one_typed_as_an_eye_lead_is_not():
    assert choose(["C3", "Fp1"], None, [None, False]).names == ["C3"]
    with pytest.warns(UserWarning, match="Fp1 are left out"):
        assert choose(["C3", "Fp1"], None, [None, "misc"]).names == ["C3"]


@pytest.mark.parametrize(
    ("labels", "names", "reference"),
    [
        ("F3-LE,C3-LE,A1-LE", "F3,C3", "linked ears"),
        ("F3-A1A2,C3-M1+M2", "F3,C3", "linked ears"),
        ("F3-AVG,C3-AVG", "F3,C3", "average"),
        ("F3-REF,C3-REF", "F3,C3", "unspecified"),
        ("F3-M2,F4-M2", "F3,F4", "A2"),
        ("F3-M2,F4-M1,Cz-M1", "F3,F4,Cz", "opposite ears"),
        ("F3-A1,F4-A2", "F3,F4", "same-side ears"),
        ("F3-A1,F4-A2,Fz-AA", "F3,F4,Fz", "same-side ears"),
        ("F3,F3-Cz", "F3,F3-Cz", "Cz"),
        ("F3-Cz,C3-Cz,A1-Cz", "F3-Cz,C3-Cz", "Cz"),
        ("FP1-F7,A1-T3,T3-C3", "Fp1-F7,A1-T7,T7-C3", "bipolar"),
        ("F3-G19,C3-G19,A1-G19", "F3,C3", None),
        ("F3,C3", "F3,C3", None),
    ],
)
def test_the_reference_that_labels_state(labels, names, reference):
    choice = choose(labels.split(","), None)
    assert (choice.names, choice.reference) == (names.split(","), reference)
    assert choose(labels.split(","), choice.names).picks == choice.picks


def test_a_site_finds_its_channel_against_a_common_reference():
    assert choose(["F3-Cz", "T3-Cz"], ["T7"]).picks == [1]


def test_a_long_series_is_a_cap_even_if_it_begins_like_sites():
    assert len(choose([f"C{k}" for k in range(1, 21)], None).picks) == 20


def test_a_repeated_label_is_read_once_if_its_samples_are_the_same(tmp_path):
    path = write(tmp_path / "a.fif", noise()[[0, 1, 0]], ["T8-P8-0", "F7-T7", "T8-P8-1"])
    for channels in (None, ["T8-P8", "F7-T7"]):
        epochs = read_epochs(path, duration=2, channels=channels)
        assert epochs.ch_names == ["T8-P8", "F7-T7"]
        assert_allclose(joined(epochs), noise()[:2])
    write(path, noise(), ["T8-P8-0", "F7-T7", "T8-P8-1"])
    with pytest.raises(ValueError, match="could be any of"):
        read_epochs(path, channels="T8-P8")


def test_channels_are_chosen_in_any_spelling_and_order(tmp_path):
    path = write(tmp_path / "a.fif", names=["EEG FP1-REF", "EEG T3-REF", "EEG A1-REF"])
    epochs = read_epochs(path, duration=2, channels=["t7", "A1", "Fp1."])
    assert epochs.ch_names == ["T7", "A1", "Fp1"]
    assert_allclose(joined(epochs), noise()[[1, 2, 0]])
    with pytest.raises(ValueError, match="a.fif: it has no channel Oz.*Fp1, T7"):
        read_epochs(path, channels=["Oz"])
    with pytest.raises(ValueError, match="twice"):
        read_epochs(path, channels=["T3", "T7"])


def test_namesakes_are_both_kept(tmp_path):
    path = write(tmp_path / "a.fif", names=["C3-A1", "C3-A2", "CZ"])
    with pytest.warns(UserWarning, match="C3-A1, C3-A2 stand for the same site") as caught:
        assert read_epochs(path).ch_names == ["C3-A1", "C3-A2", "Cz"]
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="could be any of"):
        read_epochs(path, channels="C3")
    assert_allclose(joined(read_epochs(path, duration=2, channels="C3-A2")), noise()[[1]])


def test_asking_again_by_the_given_names_finds_the_same_channels():
    labels, declared = ["T7", "T3", "Cz"], [False, True, True]
    first = choose(labels, None, declared)
    assert choose(labels, first.names, declared).picks == first.picks == [1, 2]


@pytest.mark.parametrize(
    "cap",
    [
        [f"{row}{k}" for row in ("Z", "L", "R", "LL", "RR", "LA", "RA") for k in range(1, 6)],
        [f"{k}{row}" for row in ("Z", "LL", "RR") for k in range(1, 4)],
        [f"{row}{k}" for row in ("R", "RR", "RA") for k in range(1, 4)],
        # Some places of a row bear the name of a 10-20 site.
        ["F3", "F4", "C3", "C4", "O1", "O2", *(f"LL{k}" for k in range(1, 14)), "RR1", "RR2"],
    ],
)
def test_the_row_rr_of_an_equidistant_cap_is_eeg(cap):
    assert choose([*cap, "RR", "ECG1", "DC1"], None).names == cap
    assert choose(["C3", "C4", "RR1"], None).names == ["C3", "C4"]
