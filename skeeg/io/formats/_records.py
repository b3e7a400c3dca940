"""Samples in records of a fixed size, each with a piece of every signal in turn."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skeeg._utils.batching import BLOCK_BYTES, spans

INT24 = "<i3"  # which NumPy lacks
_SEEK_BYTES = 2**14  # reading this much takes about as long as a seek


@dataclass(frozen=True)
class Records:
    """Where the samples of each signal lie, in an EDF, BDF, GDF or Neuroscan file."""

    path: Path
    start: int
    dtype: str
    n_records: int
    lengths: list[int]  # samples of each signal in a record

    def contents(self, signals: list[int], start: int, stop: int) -> np.ndarray:
        """Return the bytes of a span of samples, with a row for each signal of one rate."""
        width, length = int(self.dtype[2:]), self.lengths[signals[0]]
        edges = (np.cumsum([0, *self.lengths]) * width).tolist()
        record_bytes, piece = edges[-1], length * width
        first, last = start // length, -(-stop // length)
        start, stop = start * width, stop * width
        with self.path.open("rb") as file:

            def fill(out: np.ndarray, position: int) -> None:
                file.seek(self.start + position)
                if file.readinto(out.data) < out.size:
                    raise ValueError("it was shortened while it was read. Read it again.")

            if record_bytes > _SEEK_BYTES * len(signals):
                found = np.empty((len(signals), stop - start), np.uint8)
                for record in range(first, last):
                    begin, end = max(record * piece, start), min((record + 1) * piece, stop)
                    position = record * record_bytes + begin - record * piece
                    for i, row in zip(signals, found, strict=True):
                        fill(row[begin - start : end - start], position + edges[i])
                return found
            pieces = np.empty((len(signals), last - first, piece), np.uint8)
            for part in spans(last - first, record_bytes, BLOCK_BYTES):
                chunk = np.empty((part.stop - part.start, record_bytes), np.uint8)
                fill(chunk, (first + part.start) * record_bytes)
                for i, row in zip(signals, pieces, strict=True):
                    row[part] = chunk[:, edges[i] : edges[i + 1]]
        return pieces.reshape(len(signals), -1)[:, start - first * piece : stop - first * piece]

    def digital(self, signals: list[int], start: int, stop: int) -> Iterator[np.ndarray]:
        """Yield the stored numbers of each of these signals."""
        for content in self.contents(signals, start, stop):
            if self.dtype == INT24:
                wide = np.zeros((stop - start, 4), np.uint8)
                wide[:, 1:] = content.reshape(-1, 3)
                yield wide.ravel().view("<i4") >> 8
            else:
                yield content.view(self.dtype)

    def physical(
        self, signals: list[int], start: int, stop: int, ranges: list[list[float]]
    ) -> np.ndarray:
        """Return floats. Each signal has a physical and then a digital minimum and maximum."""
        data = np.empty((len(signals), stop - start))
        for digital, out, (low, high, digital_low, digital_high) in zip(
            self.digital(signals, start, stop), data, ranges, strict=True
        ):
            gain = ((high - low) or 1) / ((digital_high - digital_low) or 1)
            np.multiply(digital, gain, out=out, dtype=float)
            out += low - digital_low * gain
        return data
