"""The pipeline step that marks faults and re-references."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skeeg._data.layout import Layout, align, learn_layout
from skeeg._data.lazy import Recording
from skeeg._data.positions import measured_positions
from skeeg._data.samples import SampleBatch, read_samples
from skeeg._data.sites import stated_reference
from skeeg._engine.keyed_samples import SampleStep
from skeeg._signal.bad_channels import Fault
from skeeg._signal.reference import Reference, check_reference, read_reference
from skeeg._utils import checks
from skeeg._utils.notices import warn
from skeeg.exceptions import SignalQualityWarning
from skeeg.preprocessing._cleaning import CleanedSource, Marks, Rules, refuse_invalid
from skeeg.preprocessing._containers import by_type, is_batch, listed_like, refilled
from skeeg.preprocessing._report import CleaningReport

_DETECTABLE = {"loose": Fault.LOOSE, "noisy": Fault.NOISY, "artefact": Fault.ARTEFACT}


@dataclass(kw_only=True, eq=False, repr=False)
class Cleaner(SampleStep, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Marks flat, loose and noisy channels and artefacts as invalid, and re-references.

    Samples come out as they went in, with NaN where a channel is not to be trusted in an epoch.
    Estimators with ``on_invalid="nan"`` leave those out. Lazy recordings stay lazy, and are
    cleaned as they are read. Nothing is learnt from the signals at `fit`: a channel is judged
    against the others in its epoch and, in a recording, against its own other epochs. A
    sample of one epoch cannot be dropped, so a burst of muscle or movement in it is held flat,
    and the estimators leave out that stretch.

    Parameters
    ----------
    sfreq : float, optional
        Sampling rate in Hz. MNE input and lazy recordings carry their own.
    ch_names : list of str, optional
        The names of an array's channels. For input with names, the channels to clean.
    reference : {"auto", "average", "laplacian"}, str, list of str or None, default="auto"
        The mean of the good channels, MNE's surface Laplacian over them, or the mean of the named
        channels. ``"auto"`` is the average, except for bipolar channels or fewer than three.
    detect : list of {"loose", "noisy", "artefact"}, default=all three
        What to mark besides flat and non-finite channels. Empty marks nothing more.
    tolerance : float, default=1.0
        Multiplies the limits on amplitude. Larger values mark less.
    whole : bool, default=False
        In a recording, widen the marks to whole epochs and whole channels, so that the epochs
        that are left all have the same channels and reference.
    on_invalid : {"warn", "nan", "raise"}, default="warn"
        Whether a channel that comes in flat or non-finite gives one warning, none or an error.
    keep_focal : bool, default=True
        Keep what may be a focal sign of the brain: slow waves, spikes, a breach rhythm or
        attenuation. These have a field, or leave the channel's faster rhythms tied to those of
        its neighbours. `report` names them. With False they are marked as any fault is.

    Attributes
    ----------
    ch_names_ : list of str
        The channels fixed at `fit`.
    sfreq_ : float
        The sampling rate fixed at `fit`.
    reference_ : str, tuple of str or None
        The reference that is applied.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg.datasets import add_fault, make_cohort
    >>> cohort = make_cohort(n_controls=2, n_patients=0, random_state=0)
    >>> X = add_fault(cohort.rest, "loose", sfreq=cohort.sfreq, channels=[4], random_state=0)
    >>> cleaner = Cleaner(sfreq=cohort.sfreq, ch_names=cohort.ch_names).fit(X)
    >>> bool(np.isnan(cleaner.transform(X)[:, :, 4]).all())
    True
    >>> cleaner.report(X)
    Cleaning of 2 samples leaves out 5.3% of the data. Reference: average.
    - loose: F3 in 30 epochs
    """

    sfreq: float | None = None
    ch_names: Sequence[str] | None = None
    reference: str | Sequence[str] | None = "auto"
    detect: Sequence[str] = ("loose", "noisy", "artefact")
    tolerance: float = 1.0
    whole: bool = False
    on_invalid: str = "warn"
    keep_focal: bool = True

    def __setstate__(self, state: dict[str, Any]) -> None:
        # One that 0.2.0 saved goes on cleaning as its model was fitted.
        super().__setstate__({"keep_focal": False} | state)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fix the channels, the rate and the reference. No signal is read."""
        checks.choice("on_invalid", self.on_invalid, ("warn", "nan", "raise"))
        checks.positive("tolerance", self.tolerance)
        checks.flag("whole", self.whole)
        checks.flag("keep_focal", self.keep_focal)
        self._faults()
        stacks = read_samples(X)
        lenient = self.on_invalid != "raise"
        layout = learn_layout(stacks, self.sfreq, self.ch_names, keep_partly_bad=lenient)
        rate, reference = checks.known_rate(layout.sfreq, "cleaning"), self._reference(layout)
        align(stacks, layout, np.arange(len(layout.ch_names)))
        self.ch_names_, self.sfreq_, self._named = layout.ch_names, rate, layout.named
        self.n_features_in_, self.reference_ = len(layout.ch_names), reference
        self._stated = sorted(self._references_left(stacks))
        return self

    def report(self, X: Any) -> CleaningReport:
        """Return what `transform` marks in each sample of X, and why. Print it for a summary."""
        check_is_fitted(self)
        found, samples = {}, [X] if is_batch(X) else list(X)
        for stack in self._align(X):
            plans = list(self._plans(stack, samples[stack.rows[0]]))
            for row, epochs in zip(stack.rows, stack.load(), strict=True):
                faults = np.full((len(epochs), len(self.ch_names_)), Fault.FLAT, np.int8)
                found[row] = Marks(faults, np.zeros(len(epochs)), np.zeros_like(faults))
                for channels, rules in plans:
                    own = rules.apply(epochs.astype(float))
                    faults[:, channels], found[row].signs[:, channels] = own.faults, own.signs
                    np.maximum(found[row].held, own.held, out=found[row].held)
        marks = [found[row] for row in sorted(found)]
        return CleaningReport._of(marks, self.ch_names_, self.reference_)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the channels' names."""
        check_is_fitted(self)
        return np.array(self.ch_names_, dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Do nothing, since samples are no table. A pipeline's `set_output` calls this."""
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.input_tags.allow_nan = self.on_invalid != "raise"
        return tags

    def _transform(self, X: Any) -> Any:
        stacks, invalid, empty = self._align(X), Counter[str](), list[int]()
        samples = [X] if is_batch(X) else list(X)
        for stack in stacks:
            if isinstance(stack.data, Recording):
                for row, cleaned in zip(stack.rows, self._defer(stack, samples), strict=True):
                    invalid.update(set(getattr(samples[row], "_invalid", ())) & {*self.ch_names_})
                    samples[row] = cleaned
            else:
                at = stack.rows[0]
                data, kept = self._clean(stack, samples[at], invalid)
                samples[at] = refilled(samples[at], data, self._passed_over(stack))
                empty += stack.rows[~kept].tolist()
        self._warn(invalid, empty, self._references_left(stacks))
        return samples[0] if is_batch(X) else listed_like(X, samples)

    def _faults(self) -> tuple[Fault, ...]:
        if self.detect is None or (isinstance(self.detect, list | tuple) and not self.detect):
            return ()
        return tuple(
            map(_DETECTABLE.__getitem__, checks.choices("detect", self.detect, _DETECTABLE))
        )

    def _reference(self, layout: Layout) -> Reference | None:
        reference = read_reference(self.reference)
        if reference == ("auto",):
            fixed = len(layout.ch_names) < 3 or stated_reference(layout.ch_names) == "bipolar"
            return None if fixed else "average"
        if reference is not None:
            check_reference(reference, layout.ch_names)
        return reference

    def _align(self, X: Any) -> list[SampleBatch]:
        layout = Layout(self.ch_names_, self.sfreq_, self._named)
        return align(read_samples(X), layout, np.arange(len(self.ch_names_)))

    def _plans(self, stack: SampleBatch, sample: Any) -> Iterator[tuple[list[int], Rules]]:
        """Rules for each type of channel that is not marked bad, with its place in `ch_names_`."""
        picks = stack.picks or range(len(self.ch_names_))
        names = [stack.channels.names[pick] for pick in picks] if stack.channels else self.ch_names_
        if stack.marked_bad and self.on_invalid == "raise":
            raise ValueError(
                f"In {stack.describe()}, channel {names[stack.marked_bad[0]]!r} is marked bad. "
                "Drop the channel, or set on_invalid='warn' to go on without it."
            )
        positions = measured_positions(sample) if self.reference_ == "laplacian" else None
        for electric, alike in by_type(sample, list(range(len(names))), picks):
            # The only channel of its type is its own average.
            referenced = electric and (len(alike) > 1 or self.reference_ != "average")
            if referenced and self.reference_ is not None:
                check_reference(self.reference_, [names[at] for at in alike])
            if not (channels := [at for at in alike if at not in stack.marked_bad]):
                continue
            rules = Rules(
                sfreq=self.sfreq_,
                ch_names=tuple(names[at] for at in channels),
                picks=tuple(picks[at] for at in channels),
                detect=self._faults(),
                tolerance=float(self.tolerance),
                whole=bool(self.whole),
                reference=self.reference_ if referenced else None,
                alone=stack.sample_shape[0] == 1,
                positions=positions,
                keep_signs=bool(self.keep_focal),
            )
            yield channels, rules

    def _defer(self, stack: SampleBatch, samples: list[Any]) -> Iterator[Recording]:
        assert isinstance(stack.data, Recording)
        ((_, rules),) = self._plans(stack, stack.data)
        strict = self.on_invalid == "raise"
        source = CleanedSource(stack.data.source, rules, strict, stack.epochs if strict else None)
        applied = " and ".join(self.reference_) if isinstance(self.reference_, tuple) else None
        for row in stack.rows:
            reference = applied or self.reference_ or samples[row].reference
            yield replace(samples[row], source=source, reference=reference, _marks=None)

    def _clean(
        self, stack: SampleBatch, sample: Any, invalid: Counter[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cleaned signals, and whether anything is kept of each sample."""
        out = np.array(stack.load(), dtype=float, order="C")
        kept = np.zeros(len(out), dtype=bool)
        batches = [out[:, 0]] if stack.sample_shape[0] == 1 else out
        invalid.update({self.ch_names_[at]: len(out) for at in stack.marked_bad})
        for _, rules in self._plans(stack, sample):
            for position, epochs in enumerate(batches):
                faults = rules.apply(epochs).faults
                if self.on_invalid == "raise":
                    refuse_invalid(faults, rules, partial(_place, stack, position))
                flat, good = faults == Fault.FLAT, faults == Fault.NONE
                if rules.alone:
                    kept |= good.any(axis=1)
                else:
                    kept[position] |= good.any()
                counts = flat.sum(axis=0) if rules.alone else flat.any(axis=0)
                invalid.update(
                    {n: int(k) for n, k in zip(rules.ch_names, counts, strict=True) if k}
                )
        return out, kept

    def _passed_over(self, stack: SampleBatch) -> list[str]:
        """Channels that the fit left out unasked. They keep a reference that the others lose."""
        if self.ch_names is not None or not stack.channels or stack.picks is None:
            return []
        cleaned = {stack.channels.names[pick] for pick in stack.picks}
        return [name for name in stack.channels.brain if name not in cleaned]

    def _references_left(self, stacks: list[SampleBatch]) -> set[str]:
        """The references that lazy recordings state, as far as cleaning does not even them out."""
        lazy = [stack.data.reference for stack in stacks if isinstance(stack.data, Recording)]
        if self.reference_ is None:
            return set(filter(None, lazy))
        return {"laplacian" if each == "laplacian" else "electrodes" for each in lazy}

    def _warn(self, invalid: Counter[str], empty: list[int], stated: set[str]) -> None:
        said = []
        if invalid and self.on_invalid == "warn":
            counts = ", ".join(f"{name!r} in {n}" for name, n in invalid.most_common(5))
            said.append(
                f"Channels are flat, non-finite or marked bad in some samples ({counts}"
                f"{', ...' if len(invalid) > 5 else ''}), and are left out there. "
                "Set on_invalid='nan' to do so silently, or 'raise' to stop."
            )
        if empty and self.on_invalid != "nan":
            said.append(
                f"Nothing is left of {len(empty)} of the samples (first of sample {min(empty)}), "
                "so what a model says of them is a guess. Cleaner.report says why."
            )
        if self._stated and len(references := stated | set(self._stated)) > 1:
            said.append(
                f"These samples and those of the fit have different references "
                f"({', '.join(sorted(references))}), which no step evens out. A model may "
                "respond to the reference and not the brain. Bring them to one reference."
            )
        if said:
            warn(" ".join(said), SignalQualityWarning)


def _place(stack: SampleBatch, position: int, epoch: int) -> str:
    if stack.sample_shape[0] == 1:
        position, epoch = epoch, 0
    return f"{stack.describe(position)}, epoch {epoch}"
