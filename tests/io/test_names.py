import mne
import pytest
from numpy.testing import assert_allclose

from skeeg._core.sites import harmonise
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
