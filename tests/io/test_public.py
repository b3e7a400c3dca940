import hashlib
import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skeeg.datasets import _public
from skeeg.datasets._public import fetch_eegmat, fetch_eegmmidb, fetch_moscow
from tests.io.files import noise, write


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """Stand in for every publisher, on loopback."""

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            httpd.requests.append(self.path)

    folder = tmp_path / "server"
    folder.mkdir()
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as httpd:
        httpd.folder, httpd.requests = folder, []
        url = f"http://127.0.0.1:{httpd.server_port}/"
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(_public, "_EEGMAT_URL", url)
        monkeypatch.setattr(_public, "_MOSCOW_URL", url)
        monkeypatch.setattr(_public, "_EEGMMIDB_URL", url + "files/eegmmidb/1.0.0/")
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield httpd
        httpd.shutdown()


def test_eegmat_download_is_checked_and_resumed(server, tmp_path, monkeypatch):
    (server.folder / "subject-info.csv").write_text("Subject,Age\nSubject03,20\n")
    write(server.folder / "Subject03_1.edf")
    task = write(server.folder / "Subject03_2.edf", noise(seed=1))
    sums = [
        f"{f.name} {hashlib.sha256(f.read_bytes()).hexdigest()}" for f in server.folder.iterdir()
    ]
    (tmp_path / "sums").write_text("\n".join(sums))
    monkeypatch.setattr(_public, "_EEGMAT_CHECKSUMS", tmp_path / "sums")

    content = task.read_bytes()
    task.write_bytes(content[:-10])
    with pytest.raises(ValueError, match="SHA256"):
        fetch_eegmat(tmp_path / "new", subjects=3)
    task.write_bytes(content)
    server.requests.clear()
    for _ in range(2):
        cohort = fetch_eegmat(tmp_path / "new", subjects=["Subject03"], duration=5)
    assert server.requests == ["/Subject03_2.edf"]
    assert cohort.table["Age"].tolist() == [20, 20]
    signal = np.hstack(cohort.select(condition="task").recordings[0].load())
    assert_allclose(signal * 1e6, noise(seed=1), atol=0.01)


def test_eegmmidb_download(server, tmp_path, data_dir):
    folder = server.folder / "files/eegmmidb/1.0.0/S001"
    folder.mkdir(parents=True)
    for file in (data_dir / "eegmmidb").glob("S001*"):
        (folder / file.name).write_bytes(file.read_bytes())
    cohort = fetch_eegmmidb(tmp_path / "new", subjects=[1])
    assert cohort.table["condition"].tolist() == ["eyes_open", "eyes_closed"]
    assert len(server.requests) == 2


def test_moscow_download_and_unpacked_folders(server, tmp_path, monkeypatch):
    monkeypatch.setattr(_public, "_MOSCOW_GROUPS", {"norm": ("control", 1), "sch": ("patient", 1)})
    with pytest.raises(OSError, match="download .* failed"):
        fetch_moscow(tmp_path / "new")
    (server.folder / "norm.zip").write_text("<html>Moved</html>")
    with pytest.raises(ValueError, match="did not give a zip file"):
        fetch_moscow(tmp_path / "new")
    for seed, group in enumerate(["norm", "sch"]):
        with zipfile.ZipFile(server.folder / f"{group}.zip", "w") as archive:
            archive.writestr(f"s{seed}.eea", "\n".join(map(str, noise(16, 7680, seed).ravel())))
            archive.extractall(tmp_path / "unpacked" / group)
    for folder in ("new", "unpacked"):
        X, y, groups = fetch_moscow(tmp_path / folder)
        assert (y.tolist(), groups.tolist()) == (["control", "patient"], ["s0", "s1"])
        assert_allclose(np.hstack(X[1].load()) * 1e6, noise(16, 7680, 1))


def test_an_existing_folder_is_used_as_it_is(server, tmp_path):
    files = {write(tmp_path / f"Subject05_{run}.edf", noise(seed=run)) for run in (1, 2)}
    assert fetch_eegmat(tmp_path).groups.tolist() == ["Subject05"] * 2
    with pytest.raises(FileNotFoundError, match="Subject06_1.edf"):
        fetch_eegmat(tmp_path, subjects=[5, 6])
    with pytest.raises(ValueError, match="no subject 36"):
        fetch_eegmat(tmp_path, subjects=36)
    with pytest.raises(FileNotFoundError, match="holds no moscow"):
        fetch_moscow(tmp_path)
    assert set(tmp_path.iterdir()) == files | {server.folder}
    assert server.requests == []


@pytest.mark.slow
def test_real_folders(data_dir):
    eegmat = fetch_eegmat(data_dir / "eegmat", subjects=[0, 10])
    assert (len(eegmat.ch_names), eegmat.sfreq) == (19, 500)
    assert eegmat.table["n_epochs"].tolist() == [45, 15, 46, 15]
    assert "1 padding" in eegmat.summary()
    eegmmidb = fetch_eegmmidb(data_dir / "eegmmidb", condition="eyes_closed", level="epoch")
    assert (len(eegmmidb.y), len(set(eegmmidb.y)), len(eegmmidb.ch_names)) == (180, 12, 64)
    _, y, groups = fetch_moscow(data_dir / "msu")
    assert (sum(y == "control"), sum(y == "patient"), len(set(groups))) == (39, 45, 84)


def test_eegmat_checksums_are_the_publishers(data_dir):
    published = (data_dir / "eegmat/SHA256SUMS.txt").read_text().splitlines()
    pinned = {
        " ".join(line.split()[::-1]) for line in _public._EEGMAT_CHECKSUMS.read_text().splitlines()
    }
    assert len(pinned) == 73
    assert pinned <= set(published)
