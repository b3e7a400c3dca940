"""Limits on what a header may claim and an option may ask, far above any real recording."""

MAX_CHANNELS = 10_000
MAX_RATE = 200_000.0  # Hz
SAME_RATE = 1e-5  # rates this close differ only by the rounding of a header's field
MAX_SECONDS = 86_400.0  # of one epoch, and of tmin
MAX_OVERLAP = 0.99
MAX_NOTCHES = 100
MAX_FILTER_SAMPLES = 2**22
# Decompression, resampling and overlap may each multiply a file's size by this much.
MAX_GROWTH = 200
_ALWAYS_ALLOWED = 2**25


def room_for(size: int) -> int:
    """Return how many values, or bytes, may be made out of so many."""
    return max(MAX_GROWTH * size, _ALWAYS_ALLOWED)


def check_claim(n_values: float, n_bytes: int) -> None:
    """Refuse a header that claims more than any compression could fit into the file."""
    if not n_values <= room_for(n_bytes):
        raise ValueError(
            f"it claims {n_values:.3g} values in {n_bytes} bytes, above the limit of {MAX_GROWTH} "
            "for each byte. It is damaged: export it again."
        )


def check_channel_count(count: int) -> None:
    if not 0 < count <= MAX_CHANNELS:
        raise ValueError(
            f"it claims {count} channels, and the limits are 1 and {MAX_CHANNELS}. Export it again."
        )


def check_rate(sfreq: float) -> None:
    if not 1 / MAX_SECONDS <= sfreq <= MAX_RATE:
        raise ValueError(
            f"it claims a rate of {sfreq:g} Hz, which must be above 0 and at most {MAX_RATE:g} Hz. "
            "Export it again."
        )
