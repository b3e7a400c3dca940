"""The figures of the extended-DCCA paper: fluctuation curves, and exponents over time.

python examples/paper_dcca.py [eegmat folder]

The paper's change of state is anaesthesia in mice, for which a planted change stands in.
"""

import matplotlib.pyplot as plt
import numpy as np
from _recordings import rest_and_task

from skeeg import dcca, viz
from skeeg.datasets import make_long_range_series

study = rest_and_task()
scales = np.logspace(2.0, 3.2, 16)  # the paper's range
pair = (study.ch_names.index("C3"), study.ch_names.index("C4"))
rest, task = (
    [dcca.fluctuations(np.hstack(epochs), pairs=[pair], scales=scales) for epochs in each]
    for each in (study.rest, study.task)
)
print(f"{study.title}, C3-C4, medians over people")
for name, results in (("rest", rest), ("task", task)):
    slopes, mus, fits = np.median(
        [[r.f.slope, r.sigma.slope, r.f.r_squared] for r in results], axis=0
    )
    print(f"  {name}: lambda {slopes[0]:.2f}, mu {mus[0]:.2f}, R2 of F {fits[0]:.3f}")
flips = [dcca.fluctuations(epochs[0]).changes_sign for epochs in study.rest]
print(f"  F2 changes sign in {np.mean(flips):.0%} of all pairs in each person's first epoch")

before, after = (
    make_long_range_series(n_epochs=1, n_times=150_000, exponent=exponent, random_state=seed)[0]
    for seed, exponent in enumerate((0.8, 1.2))
)
track = dcca.track_scaling(np.hstack([before, after]), sfreq=500, window=30, scales=scales)
for name, values in (("lambda", track.lambdas[0]), ("mu", track.mus[0])):
    early, late = values[track.times < 285].mean(), values[track.times > 315].mean()
    print(f"Simulated change from 0.8 to 1.2: {name} {early:.2f} to {late:.2f}")

figure, axes = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
viz.plot_fluctuations(rest[0], ax=axes[0]).set_title(f"{study.title}: C3-C4")
for ax in axes[1:]:
    ax.set_prop_cycle(color=["#0072B2", "#D55E00"], linestyle=["-", "--"])
local = np.mean([[r.f.local_slopes[0], r.sigma.local_slopes[0]] for r in rest], axis=0)
axes[1].semilogx(scales, local.T, label=["λ", "μ"])
axes[1].set(xlabel="Scale n (samples)", ylabel="Local slope", title="Mean over people, at rest")
axes[2].plot(track.times, np.vstack([track.lambdas, track.mus]).T, label=["λ", "μ"])
axes[2].set(xlabel="Time (s)", ylabel="Exponent", title="Simulated change at 300 s")
for ax in axes[1:]:
    ax.legend(frameon=False)
figure.savefig("paper_dcca.png")
