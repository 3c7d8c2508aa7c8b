"""The paper's two experiments: how readings are hidden and corrupted, and how an estimate is scored."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from benchmarks.paper.tensors import TENSORS, Tensor
from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.errors import DataError

Pattern = Literal["RM", "NM"]
"""Random missing hides single readings; non-random missing hides whole detector-days."""

SEED = 1000  # with RandomState, this gives the paper's NM masks on Birmingham


@dataclass(frozen=True)
class Damage:
    pattern: Pattern
    hidden_percent: int
    outlier_percent: int = 0

    @property
    def label(self) -> str:
        outliers = f", {self.outlier_percent}% outliers" if self.outlier_percent else ""
        return f"{self.pattern} {self.hidden_percent}%{outliers}"

    def apply(self, truth: Floats) -> Floats:
        """What a method is given. The draws are fixed, so a higher rate adds to the damage of a lower one."""
        shape = truth.shape if self.pattern == "RM" else (*truth.shape[:2], 1)
        kept = np.random.RandomState(SEED).random_sample(shape) > self.hidden_percent / 100
        return np.where(kept, with_outliers(truth, self.outlier_percent / 100), np.nan)


@dataclass(frozen=True)
class Experiment:
    title: str
    varies: Literal["hidden", "outliers"]
    damages: tuple[Damage, ...]

    def percent(self, damage: Damage) -> int:
        return damage.hidden_percent if self.varies == "hidden" else damage.outlier_percent


@dataclass(frozen=True)
class Case:
    tensor: Tensor
    damage: Damage


@dataclass(frozen=True)
class Score:
    mape: float
    rmse: float


RANDOM_GAPS = Experiment("Random gaps (RM)", "hidden", tuple(Damage("RM", percent) for percent in (20, 60, 80)))
MISSING_DAYS = Experiment("Missing days (NM)", "hidden", tuple(Damage("NM", percent) for percent in (20, 60, 80)))
OUTLIERS = Experiment("Outliers, with 60% NM", "outliers", tuple(Damage("NM", 60, percent) for percent in (5, 10, 20)))
EXPERIMENTS = (RANDOM_GAPS, MISSING_DAYS, OUTLIERS)


def cases_of(*experiments: Experiment) -> list[Case]:
    return [Case(tensor, damage) for tensor in TENSORS for each in experiments for damage in each.damages]


def with_outliers(truth: Floats, share: float) -> Floats:
    """Add U(−s, s) to a share of the readings, and clip them at zero. s is the detector's 99.9th percentile."""
    rng = np.random.RandomState(SEED + 1)
    struck = rng.random_sample(truth.shape) < share
    reach = np.percentile(np.nan_to_num(truth), 99.9, axis=(1, 2), keepdims=True)
    return np.where(struck, np.maximum(truth + reach * rng.uniform(-1, 1, truth.shape), 0), truth)


def score(truth: Floats, given: Floats, estimate: Floats) -> Score:
    """The error on hidden readings, but for detectors left with no reading: pfnc invents no series for those."""
    gaps = np.isnan(given)
    hidden = gaps & ~np.isnan(truth) & ~gaps.all(axis=(1, 2), keepdims=True)
    if not np.isfinite(estimate[hidden]).all():
        raise DataError("A hidden reading has no finite estimate. Leaving it out would flatter the method.")
    actual = truth[hidden]
    # pfnc knows that no reading is negative, so every method is given that knowledge.
    errors = np.abs(np.maximum(estimate[hidden], 0) - actual)
    positive = actual > 0
    mape = 100 * np.mean(errors[positive] / actual[positive])
    return Score(float(mape), float(np.sqrt(np.mean(errors**2))))
