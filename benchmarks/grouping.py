"""What solving a network in groups costs in accuracy, on real speeds, beside groups drawn by lot."""

from collections.abc import Sequence

import numpy as np

from benchmarks.night import DATA, need
from pfnc_tasks import recover
from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.window.grouping import split

TENSORS = {"pemsd7_speed": 14, "seattle_speed": 28}  # and the days used
GROUPS = 4
HIDDEN = 0.1


def errors(truth: Floats, given: Floats, groups: Sequence[Ints]) -> Floats:
    """RMSE on the scattered gaps, and on the whole days."""
    estimate = np.empty_like(truth)
    for group in groups:
        estimate[group] = recover(given[group], kind="speed").values
    hidden = np.isnan(given) & ~np.isnan(truth)
    whole_day = np.isnan(given).all(axis=2, keepdims=True)
    return np.sqrt([np.mean((estimate - truth)[hidden & (whole_day == sort)] ** 2) for sort in (False, True)])


def main() -> None:
    print("RMSE as a ratio to the network solved whole: scattered gaps, whole days")
    for name, days in TENSORS.items():
        rng = np.random.default_rng(0)
        truth = rng.permutation(np.load(need(DATA / "tensors" / f"{name}.npz"))["values"][:, -days:].astype(float))
        count = len(truth)
        given = np.where((rng.random(truth.shape) < HIDDEN) | (rng.random((count, days, 1)) < HIDDEN), np.nan, truth)
        hourly = np.ma.masked_invalid(given).reshape(count, days, 24, -1).mean(axis=3).filled(np.nan)
        whole = errors(truth, given, [np.arange(count)])
        ours = split(hourly, -(-count // GROUPS))
        for label, groups in (("pfnc's groups", ours), ("by lot", np.array_split(np.arange(count), len(ours)))):
            scattered, whole_days = errors(truth, given, groups) / whole
            print(f"{name}, {count} detectors in {len(groups)}, {label}: {scattered:.2f}, {whole_days:.2f}", flush=True)


if __name__ == "__main__":
    main()
