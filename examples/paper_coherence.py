"""The tables and figures of Kulaichev's critique of coherence.

python examples/paper_coherence.py [eegmat folder]
"""

import matplotlib.pyplot as plt
import numpy as np
from _recordings import rest_and_task

from skeeg import EnvelopeCorrelation, PhaseCoherence, SegmentSynchrony, coherence, envelope, viz

study = rest_and_task()
print("Table 1: the same phases, with the second segment's amplitude at 4, 2 and 1")
for measure in ("msc", "phase"):
    values = [
        coherence.coherence_from_spectra([4, k * 1j], [4j, k * 1j], measure=measure)
        for k in (4, 2, 1)
    ]
    print(f"  {measure:6}{np.round(values, 3)}")
print("Table 2: segments for a 10% error:", coherence.segments_needed(np.arange(3, 10) / 10))
print("Fig. 3: at shares of noise of 0.2, 0.4, 0.6 and 0.8")
noise = np.linspace(0, 1, 21)
curves = {m: coherence.noise_curve(noise, measure=m, random_state=0) for m in ("msc", "pearson")}
for measure, curve in curves.items():
    bend = np.abs(curve - (1 - noise)).max()
    print(f"  {measure:8}{curve[4:17:4].round(2)}, at most {bend:.2f} from a straight line")

settings = [coherence.sensitivity(r, sfreq=study.sfreq, measure="msc") for r in study.rest]
median, top = np.percentile([each.spread for each in settings], [50, 90])
print(
    f"{study.title}: segment and taper move msc by {median:.0%} (median), {top:.0%} (90th centile)"
)
msc, *others = (
    estimator.set_params(sfreq=study.sfreq, bands="alpha").fit_transform(study.rest).ravel()
    for estimator in (PhaseCoherence(measure="msc"), EnvelopeCorrelation(), SegmentSynchrony())
)
print(
    "Correlation of alpha msc with envelope r and with synchrony:",
    np.corrcoef(msc, others)[0, 1:].round(2),
)

figure, axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
pair = (study.ch_names.index("P3"), study.ch_names.index("O1"))
spectrum = coherence.coherence_spectrum(
    study.rest[0], sfreq=study.sfreq, pairs=[pair], measure="msc"
)
viz.plot_coherence(spectrum, ax=axes[0, 0]).set(xlim=(0, 45), title="P3-O1")

axes[0, 1].plot(noise, curves["msc"], color="#0072B2", label="Coherence (msc)")
axes[0, 1].plot(noise, curves["pearson"], "--", color="#D55E00", label="Pearson's r")
axes[0, 1].plot([0, 1], [1, 0], ":", color="0.5", label="Straight line")
axes[0, 1].set(xlabel="Share of noise", ylabel="Mean value", title="Simulated spectra, 30 segments")
axes[0, 1].legend(frameon=False)

one = coherence.sensitivity(study.rest[0], sfreq=study.sfreq, pairs=[pair], measure="msc")
by_segment = one.bands, one.values[:, 1, :, 0].T, [f"{seconds:g} s" for seconds in one.segments]
by_taper = one.bands, one.values[1, :, :, 0].T, one.tapers
for ax, (bands, values, labels) in zip(axes[1], (by_segment, by_taper), strict=True):
    ax.set_prop_cycle(color=["#0072B2", "#D55E00", "#009E73"], marker=list("os^"))
    ax.plot(bands, values, label=labels)
    ax.set(xlabel="Band", ylabel="Mean msc of P3-O1")
    ax.legend(frameon=False)
figure.suptitle(study.title)
figure.savefig("paper_coherence.png")

figure, ax = plt.subplots(figsize=(10, 3), layout="constrained")
signals = study.rest[0, 0, [study.ch_names.index("O1"), study.ch_names.index("O2")]]
times = np.arange(signals.shape[-1]) / study.sfreq
amplitudes = 1e6 * np.abs(envelope.analytic_signal(signals, band="alpha", sfreq=study.sfreq))
turns = envelope.transitions(signals, band="alpha", sfreq=study.sfreq)
ax.set_prop_cycle(color=["#0072B2", "#D55E00"], marker=list("os"))
for name, amplitude, marks in zip(("O1", "O2"), amplitudes, turns, strict=True):
    ax.plot(times, amplitude, markevery=marks, label=name)
ax.set(xlabel="Time (s)", ylabel="Alpha envelope (µV)", title=f"{study.title}: transitions")
ax.legend(frameon=False)
figure.savefig("paper_envelopes.png")
