import json

import mne
import mne_bids
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skeeg.io import load_cohort, read_epochs
from tests.io import ds003522
from tests.io.files import noise, starts, write


@pytest.fixture
def root(tmp_path):
    marks = [(1, 6, "closed"), (3, 1, "BAD_blink")]
    path = write(tmp_path / "a.fif", names=["Fp1", "C3", "O1", "Oz"], marks=marks, bads=["Oz"])
    with mne.use_log_level("error"):
        raw = mne.io.read_raw_fif(path).set_channel_types({"Fp1": "eog"})
        for subject, task in [("01", "rest"), ("01", "count"), ("02", "rest")]:
            target = mne_bids.BIDSPath(subject, "a", task, root=tmp_path / "bids", datatype="eeg")
            mne_bids.write_raw_bids(
                raw, target, format="EDF", event_id={"closed": 1, "BAD_blink": 2}
            )
    (tmp_path / "bids/participants.tsv").write_text("participant_id\tgroup\nsub-01\t0\nsub-02\t1\n")
    return tmp_path / "bids"


def test_types_bad_channels_and_events_come_from_the_sidecars(root):
    with pytest.warns(UserWarning, match="(?s)very same signals.*left out: Oz") as caught:
        cohort = load_cohort(root, target="group", task="rest", annotations="closed", duration=2)
    assert len(caught) == 1
    assert (cohort.y.tolist(), cohort.groups.tolist()) == ([0, 1], ["01", "02"])
    assert cohort.table.loc[0, ["visit", "condition"]].tolist() == ["a", "rest"]
    assert_allclose(cohort.recordings[0].load()[1] * 1e6, noise(4)[1:3, 500:700], atol=0.01)
    assert starts(read_epochs(cohort.table["path"][0], annotations="closed", duration=2)) == [1, 5]


def test_a_boundary_in_the_value_column(root):
    events = next(root.rglob("sub-02*events.tsv"))
    events.write_text("onset\tduration\ttrial_type\tvalue\n5\tn/a\tSTATUS\tboundary\n")
    assert starts(read_epochs(next(root.rglob("sub-02*.edf")), duration=2)) == [0, 5, 7]


def test_a_sidecar_without_its_signal_is_a_missing_file(root):
    next(root.rglob("sub-02*.edf")).unlink()
    with pytest.raises(FileNotFoundError, match="sub-02_ses-a_task-rest_eeg"):
        load_cohort(root, target="subject")


def test_a_plain_folder_is_not_bids(tmp_path):
    with pytest.raises(ValueError, match="not the root of a BIDS dataset"):
        load_cohort(tmp_path)


def test_other_entities_scans_and_phenotype_give_columns(tmp_path):
    root = tmp_path / "study [2024]"
    for seed, (visit, kind) in enumerate([("1", "dry"), ("1", "wet"), ("2", "wet")]):
        folder = root / f"sub-01/ses-{visit}/eeg"
        folder.mkdir(parents=True, exist_ok=True)
        write(folder / f"sub-01_ses-{visit}_task-rest_acq-{kind}_eeg.vhdr", noise(seed=seed))
    (root / "sub-01/ses-1/sub-01_ses-1_scans.tsv").write_text(
        "filename\troom\neeg/sub-01_ses-1_task-rest_acq-wet_eeg.vhdr\tB\n"
    )
    (root / "phenotype").mkdir()
    (root / "phenotype/mood.tsv").write_text(
        "participant_id\tsession_id\tBDI\nsub-01\tses-1\t21\nsub-01\tses-2\t9\n"
    )
    cohort = load_cohort(root, target="bdi")
    assert cohort.y.tolist() == [21, 21, 9]
    assert cohort.table["acquisition"].tolist() == ["dry", "wet", "wet"]
    assert cohort.select(room="B").table["path"].tolist() == [cohort.table["path"][1]]


def test_references_that_sidecars_state_are_compared(root):
    for path, reference in zip(sorted(root.rglob("*rest_eeg.json")), ["Cz", "FCz"], strict=True):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"EEGReference": reference}))
    with pytest.warns(UserWarning, match=r"References differ \(1 Cz, 1 FCz\)"):
        load_cohort(root, target="group", task="rest")


def test_ds003522(data_dir, tmp_path):
    root = ds003522.build(data_dir / "ds003522", tmp_path)
    options = {"target": "Group", "annotations": "Eyes Closed"}
    with pytest.raises(
        ValueError, match="1 of 7 .*\n.*sub-033_ses-02.*no annotation 'Eyes Closed'"
    ):
        load_cohort(root, **options)
    with pytest.warns(
        UserWarning, match="(?s)T7, T8 .*sub-004_ses-02.*92 participants.*Skipped 1"
    ) as caught:
        cohort = load_cohort(root, skip_unusable=True, **options)
    assert len(caught) == 1
    assert cohort.groups.tolist() == ["001", "002", "002", "004", "004", "033"]
    assert cohort.y.tolist()[:5] == [0, 1, 1, 0, 0]
    assert cohort.table["n_epochs"].tolist() == [15] * 6
    assert len(cohort.ch_names) == 61
    assert not {"VEOG", "EKG", "T7"} & set(cohort.ch_names)
    assert len(cohort.select(visit=2).recordings) == 2

    samples = next(root.rglob("sub-001*.fdt"))
    events = next(samples.parent.glob("*events.tsv")).read_text().splitlines()
    start = round(100 * float(next(row for row in events if "Eyes Closed" in row).split()[0]))
    expected = np.fromfile(samples, "<f4").reshape(-1, 65)[start : start + 400, 0]
    assert_allclose(cohort.recordings[0].load()[0, 0] * 1e6, expected, rtol=1e-6)
    samples.write_bytes(samples.read_bytes()[:-2600])
    with pytest.raises(ValueError, match="truncated"):
        cohort.recordings[0].load()
