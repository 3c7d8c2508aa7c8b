"""One small file for each method and case, so that a run can be cut off and resumed."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmarks.paper.cases import EXPERIMENTS, Case, Score, cases_of
from benchmarks.paper.methods import METHODS, Method


@dataclass(frozen=True)
class Result(Score):
    cpu_seconds: float


Results = Mapping[tuple[Method, Case], Result]


@dataclass(frozen=True)
class Cache:
    folder: Path

    def read(self) -> Results:
        paths = {(method, case): self._path(method, case) for method in METHODS for case in cases_of(*EXPERIMENTS)}
        return {key: Result(**json.loads(path.read_text())) for key, path in paths.items() if path.exists()}

    def write(self, method: Method, case: Case, result: Result) -> None:
        path = self._path(method, case)
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        partial.write_text(json.dumps(asdict(result)))
        partial.replace(path)

    def forget(self, method: Method) -> None:
        for case in cases_of(*EXPERIMENTS):
            self._path(method, case).unlink(missing_ok=True)

    def _path(self, method: Method, case: Case) -> Path:
        damage = case.damage
        name = f"{case.tensor.name}-{damage.pattern}-{damage.hidden_percent}-{damage.outlier_percent}.json"
        return self.folder / method.name / name
