"""Writers for the formats that no library here writes. ``counts`` is (n_channels, n_times)."""

import struct

import numpy as np
from scipy.io import savemat

from tests.io.files import NAMES, noise


def counts(n_channels=3, n_times=1000, seed=0):
    return noise(n_channels, n_times, seed).round().astype(int)


def edf(
    path,
    signals,
    *,
    rates=100,
    units="uV",
    lists=None,
    kind="",
    patient="X",
    ranges=None,
    seconds=1,
):
    """EDF or BDF with ``rates`` samples in a record, and a gain of 1.

    ``signals`` maps labels to integers, and ``lists`` has each record's annotations as bytes.
    """
    width, n = (3 if path.suffix.lower() == ".bdf" else 2), len(signals)
    rates, units = np.broadcast_to(rates, n).tolist(), np.broadcast_to(units, n).tolist()
    columns = [
        np.asarray(values, "<i4").view("u1").reshape(-1, 4)[:, :width].reshape(-1, rate * width)
        for values, rate in zip(signals.values(), rates, strict=True)
    ]
    labels = list(signals)
    if lists is not None:
        padded = b"".join(entry.ljust(60 * width, b"\0") for entry in lists)
        columns.append(np.frombuffer(padded, "u1").reshape(len(lists), -1))
        labels, rates, units, n = [*labels, "EDF Annotations"], [*rates, 60], [*units, ""], n + 1

    def fields(values, size):
        return "".join(str(value).ljust(size) for value in values)

    limits = [-(2 ** (8 * width - 1))] * n + [2 ** (8 * width - 1) - 1] * n
    header = ("\xffBIOSEMI" if width == 3 else "0       ") + fields([patient, "X"], 80)
    header += f"01.01.2000.00.00{256 * (n + 1):<8}{kind:44}{len(columns[0]):<8}{seconds:<8}{n:<4}"
    header += fields(labels, 16) + " " * 80 * n + fields(units, 8)
    header += fields((ranges or limits) + limits, 8) + " " * 80 * n + fields(rates, 8)
    path.write_bytes((header + " " * 32 * n).encode("latin-1") + np.hstack(columns).tobytes())
    return path


def stamped(starts, **extra):
    """The annotation lists of records that start at these times; ``r3=`` adds to the fourth."""
    return [f"+{t}\x14\x14\0".encode() + extra.get(f"r{k}", b"") for k, t in enumerate(starts)]


def brainvision(path, data, *, markers=(), channels=None, common="", rest="", stem=None):
    stem = stem or path.stem
    channels = channels or [f"{name},,1,µV" for name in NAMES]
    data.T.astype("<f4").tofile(path.with_suffix(".eeg"))
    entries = "".join(f"Mk{k}={marker}\n" for k, marker in enumerate(markers, 1))
    title = "Brain Vision Data Exchange {} File Version 1.0\n".format
    path.with_suffix(".vmrk").write_bytes(
        f"{title('Marker')}[Marker Infos]\n{entries}".encode("cp1251")
    )
    path.write_text(
        f"{title('Header')}[Common Infos]\nDataFile={stem}.eeg\nMarkerFile={stem}.vmrk\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(channels)}\n"
        f"SamplingInterval=10000\n{common}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\n" + "".join(f"Ch{k}={c}\n" for k, c in enumerate(channels, 1)) + rest,
        encoding="utf-8",
    )
    return path


def eeglab(path, data, fdt=None, **fields):
    path.parent.mkdir(parents=True, exist_ok=True)
    if fdt:
        data.T.astype("<f4").tofile(path.with_name(fdt))
    n_trials = data.shape[2] if data.ndim == 3 else 1
    dataset = {"nbchan": len(data), "pnts": data.shape[1], "trials": n_trials, "srate": 100.0}
    dataset |= {"xmin": 0.0, "xmax": (data.shape[1] - 1) / 100, "data": fdt or data.astype(float)}
    dataset |= {"chanlocs": np.rec.fromarrays([NAMES], names="labels"), "event": []}
    savemat(path, {"EEG": dataset | fields}, appendmat=False)
    return path


def gdf(path, rows, *, version=2.2, events=(), unit="uV", patient=b"X X"):
    """Records of 1 s for 10 s. An event is (sample, code, channel from 1, samples)."""
    n, old = len(rows), version < 2
    header = bytearray(256)
    header[:8], header[8 : 8 + len(patient)] = b"GDF %.2f" % version, patient
    struct.pack_into("<q", header, 184, 256 * (n + 1) if old else n + 1)
    struct.pack_into("<qIII", header, 236, 10, 1, 1, n)
    header += b"".join(name.encode().ljust(16) for name in NAMES[:n]) + bytes(80 * n)
    code = {"uV": 4275, "mV": 4274}[unit]
    header += unit.encode().ljust(8) * n if old else bytes(6 * n) + struct.pack("<H", code) * n
    limits = np.repeat([-32768, 32767], n)
    header += limits.astype("<f8").tobytes() + limits.astype("<i8" if old else "<f8").tobytes()
    header += bytes(80 * n) + np.array([len(r) // 10 for r in rows] + [3] * n, "<u4").tobytes()
    body = np.hstack([np.reshape(row, (10, -1)) for row in rows]).astype("<i2").tobytes()
    sample, code, channel, size = np.reshape(events, (-1, 4)).T
    sizes = (100, len(events)) if old else (len(events), 100.0)
    table = b"\3" + sizes[0].to_bytes(3, "little") + struct.pack("<I" if old else "<f", sizes[1])
    for column, dtype in ((sample + 1, "<u4"), (code, "<u2"), (channel, "<u2"), (size, "<u4")):
        table += column.astype(dtype).tobytes()
    path.write_bytes(header + bytes(32 * n) + body + table)
    return path


def neuroscan(path, data, *, dtype="<i2", events=(), patient=b"", stated=0, trailer=b""):
    """An event is (sample, code, flags)."""
    header, body = bytearray(900), data.T.astype(dtype).tobytes()
    start, frame = 900 + 75 * len(data), len(body) // data.shape[1]
    header[:11], header[121 : 121 + len(patient)] = b"Version 3.0", patient
    struct.pack_into("<H4xH", header, 370, len(data), 100)
    struct.pack_into("<i", header, 864, stated)
    body += trailer
    struct.pack_into("<ifi", header, 886, start + len(body), 0, 1)
    for k, name in enumerate(NAMES):
        header += struct.pack("<10s9xff32xf8xf", name.encode(), 10 * k, 50 + k * k, 204.8, 1)
    table = b"".join(struct.pack("<HBBl11x", c, 0, f, start + frame * s) for s, c, f in events)
    path.write_bytes(header + body + struct.pack("<Bll", 2, len(table), 0) + table)
    return path


def ant(path, data):
    from antio.libeep import pyeep

    channels = pyeep.create_channel_info()
    for name in NAMES:
        pyeep.add_channel(channels, name, "CPz", "uV")
    handle = pyeep.write_cnt(str(path), 100, channels, 0)
    pyeep.add_samples(handle, data.T.ravel().astype(float).tolist(), len(data))
    pyeep.close(handle)
    return path


def egi_raw(path, data, *, events=None, bits=0, full_range=0):
    """``events`` maps four letters to a row that is 1 while the event lasts."""
    events = events or {}
    header = struct.pack(">i6hi", 4, 2020, 1, 1, 0, 0, 0, 0)
    header += struct.pack(">5hih", 100, len(data), 1, bits, full_range, data.shape[1], len(events))
    body = np.vstack([data, *events.values()]).T.astype(">f4").tobytes()
    path.write_bytes(header + "".join(events).encode() + body)
    return path


def nihon(path, blocks, log=()):
    """Blocks of FZ, CZ and O1, in steps of 6400 / 65535 microvolts. ``log`` is (second, bytes)."""
    version = b"EEG-1100C V01.00"

    def start(address):
        content = bytearray(0x17FE)
        content[:16] = content[0x81:0x91] = content[address + 1 : address + 17] = version
        struct.pack_into("<BI", content, 0x91, 1, address)
        return content

    content = start(0x400)
    content[0x400 + 17] = len(blocks)
    for k, block in enumerate(blocks):
        struct.pack_into("<I", content, 0x400 + 18 + 20 * k, len(content))
        content += struct.pack("<B25xHI6xB", 1, 100, block.shape[1] // 10, 3)
        content += b"".join(struct.pack("<B9x", electrode) for electrode in (16, 17, 8))
        content += (np.vstack([block, 0 * block[0]]).T + 32768).astype("<u2").tobytes()
    path.write_bytes(content)
    entries = start(0x400)
    entries[0x400 + 18] = len(log)
    for k, (second, text) in enumerate(log):
        struct.pack_into("<20s6s", entries, 0x414 + 45 * k, text, b"%06d" % second)
    path.with_suffix(".log").write_bytes(entries)
    path.with_suffix(".21e").write_text("[ELECTRODE]\n0016=FZ\n")
    return path


def persyst(path, data, rest=""):
    data.T.astype("<i2").tofile(path.with_suffix(".dat"))
    names = "".join(f"{name}-Ref={k}\n" for k, name in reversed(list(enumerate(NAMES, 1))))
    path.write_text(
        f"[FileInfo]\nFile=C:\\EEG\\{path.stem}.dat\nFileType=Interleaved\nSamplingRate=100\n"
        f"HeaderLength=0\nCalibration=1\nWaveformCount=3\nDataType=0\n[Patient]\nTestDate=never\n"
        f"[ChannelMap]\n{names}{rest}"
    )
    return path


def nicolet(path, data):
    data.T.astype("<i2").tofile(path)
    path.with_suffix(".head").write_text(
        f"start_ts=unknown\nnum_samples={data.shape[1]}\nsample_freq=100\nconversion_factor=1\n"
        f"num_channels=3\nelec_names=[{','.join(NAMES)}]\n"
    )
    return path


def nedf(path, data):
    """One count is 2.4 / (6 * 8388607) volts."""
    names = "".join(f"<Channel{k}>{name}</Channel{k}>" for k, name in enumerate(NAMES))
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3"
        "</NumberOfChannelsOfAccelerometer><EEGSettings><TotalNumberOfChannels>3"
        "</TotalNumberOfChannels><EEGSamplingRate>100</EEGSamplingRate><NumberOfRecordsOfEEG>"
        f"{data.shape[1]}</NumberOfRecordsOfEEG><EEGMontage>{names}</EEGMontage></EEGSettings></nedf>"
    )
    samples = data.T.astype(">i4", order="C").view("u1").reshape(-1, 3, 4)[..., 1:].reshape(-1, 9)
    chunks = np.pad(np.pad(samples, ((0, 0), (0, 4))).reshape(-1, 65), ((0, 0), (6, 0)))
    path.write_bytes(header.encode().ljust(10240, b"\0") + chunks.tobytes())
    return path


def curry(path, data, events=()):
    """Curry 8. An event is (start, stop, code, remark)."""

    def listed(name, rows):
        body = "".join(f"{row}\n" for row in rows)
        return f"\n{name} START\n{name} END\n{name} START_LIST\n{body}{name} END_LIST\n"

    data.T.astype("<f4").tofile(path)
    keys = {"FileVersion": 804, "NumSamples": data.shape[1], "NumChannels": 3, "NumTrials": 1}
    keys |= {"SampleFreqHz": 100, "SampleTimeUsec": 10000, "DataByteOrder": "INTEL"}
    keys |= {"DataFormat": 6, "DataSampOrder": "SAMP", "AmplifierInfo": "Müller"}
    parts = ("Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec")
    keys |= {f"Start{part}": 1 for part in parts}
    text = "".join(f"{key} = {value}\n" for key, value in keys.items())
    text += "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 3\nDEVICE_PARAMETERS END\n"
    text += listed("LABELS", NAMES) + listed("SENSORS", ["-30\t80\t0", "-60\t0\t60", "-30\t-90\t0"])
    text += listed("IMPEDANCE_VALUES", ["-1 -1 -1"]) + listed("EPOCH_INFORMATION", [])
    path.with_suffix(".cdt.dpa").write_text(text, encoding="cp1252")
    numbers = [f"{start} 0 {code} -1 {start} {stop} 0 0 0 0 0" for start, stop, code, _ in events]
    remarks = listed("REMARK_LIST", [event[3] for event in events])
    path.with_suffix(".cdt.cef").write_text(listed("NUMBER_LIST", numbers) + remarks)
    return path


def bci2000(path, data, codes=0):
    """Stored with an offset of 7 and a gain of a half."""
    rest = (
        "[ State Vector Definition ]\r\nStimulusCode 8 0 0 0\r\n[ Parameter Definition ]\r\n"
        "Source int SamplingRate= 100Hz\r\nSource floatlist SourceChOffset= 3 7 7 7\r\n"
        "Source floatlist SourceChGain= 3 0.5 0.5muV 0.0005mV // gains\r\n"
        f"Source list ChannelNames= 3 {' '.join(NAMES)} // names\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:5} SourceCh= 3 StatevectorLen= 2 DataFormat= int16\r\n"
    header = first.format(len(first.format(0)) + len(rest)) + rest
    rows = np.vstack([2 * data + 7, np.broadcast_to(codes, data.shape[1])])
    path.write_bytes(header.encode() + rows.T.astype("<i2").tobytes())
    return path


def nsx(path, data):
    """Blackrock's version 2.3."""
    date = 2020, 1, 0, 1, 0, 0, 0, 0
    header = struct.pack("<8sBBI272xII8HI", b"NEURALCD", 2, 3, 314 + 66 * 3, 300, 30000, *date, 3)
    for k, name in enumerate(NAMES):
        limits = -8192, 8192, -8192, 8192
        header += struct.pack("<2sH16s2x4h16s20x", b"CC", k + 1, name.encode(), *limits, b"uV")
    body = struct.pack("<BII", 1, 0, data.shape[1]) + data.T.astype("<i2").tobytes()
    path.write_bytes(header + body)
    return path


def mef(path, blocks):
    """A segment for each block, a minute apart."""
    from pymef.mef_session import MefSession

    session = MefSession(str(path), "", read_metadata=False, new_session=True)
    for row, name in enumerate(NAMES):
        done = 0
        for k, block in enumerate(blocks):
            start = 10**15 + k * 60 * 10**6
            about = {"sampling_frequency": 100.0, "units_conversion_factor": 1.0}
            about |= {"units_description": b"uV", "start_sample": done}
            times = start, start + block.shape[1] * 10**4
            offset = {"recording_time_offset": 0}
            session.write_mef_ts_segment_metadata(name, k, "", "", *times, about, offset)
            session.write_mef_ts_segment_data(name, k, "", "", 100, block[row].astype("int32"))
            done += block.shape[1]
    return path


def mat73(path, **arrays):
    """MATLAB 7.3 is HDF5 behind a header, with the axes reversed."""
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name] = np.atleast_2d(array).T.astype(float)
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path
