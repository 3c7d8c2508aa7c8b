"""The operators' decisions, in `_decisions/`. docs/decisions.md has their form.

Each decision and each withdrawal is a file with a random name, which appears whole and is never written again.
So writers need no lock, on a disk or in an object store.
"""

import re
import secrets
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, Literal, TypeVar

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, field_validator

from pfnc_tasks.errors import ConfigError
from pfnc_tasks.warehouse.store import Store

Action = Literal["trust", "exclude", "event", "confirm", "acknowledge"]

_FOLDER = "_decisions"
_NAME = re.compile(r"/([dw])[0-9a-f]{11}\.json$")


def _new_id(letter: str) -> str:
    """It starts with a letter, so that no spreadsheet takes it for a number."""
    return letter + secrets.token_hex(6)[1:]


class _Entry(BaseModel):
    model_config = ConfigDict(frozen=True)

    id: str
    time: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))
    author: str
    note: str = ""


class Decision(_Entry):
    id: str = Field(default_factory=lambda: _new_id("d"))
    action: Action
    detector: str
    """Or `*`, which `site` and `road` may narrow."""
    site: str = ""
    road: str = ""
    measure: str = ""
    start: str
    end: str = ""
    """Like `start`, a date or a time in ISO form. Empty if it has no end."""

    @field_validator("start", "end")
    @classmethod
    def _is_a_moment(cls, text: str) -> str:
        if text:
            moment_of(text)
        return text


class Withdrawal(_Entry):
    id: str = Field(default_factory=lambda: _new_id("w"))
    decision: str


_Kind = TypeVar("_Kind", Decision, Withdrawal)


@dataclass(frozen=True)
class Ledger:
    decisions: list[Decision]
    """In the order in which they were made."""
    withdrawals: dict[str, Withdrawal]
    """By the decision's id."""

    @property
    def standing(self) -> list[Decision]:
        return [one for one in self.decisions if one.id not in self.withdrawals]


def moment_of(text: str) -> date | datetime:
    return datetime.fromisoformat(text) if ":" in text else date.fromisoformat(text)


def append(store: Store, entry: Decision | Withdrawal) -> None:
    with store.replacing(store.root / _FOLDER / f"{entry.id}.json") as file:
        file.write(entry.model_dump_json(indent=2).encode() + b"\n")


def read_ledger(store: Store) -> Ledger:
    folder = store.root / _FOLDER
    with folder.failures("read"):
        system, path = folder.open()
        letters = {name: match[1] for name in system.find(path, maxdepth=1) if (match := _NAME.search(name))}
        contents = dict(zip(letters, _contents(system, list(letters)), strict=True))

    def entries(kind: type[_Kind], letter: str) -> list[_Kind]:
        found = []
        for name in (name for name in letters if letters[name] == letter):
            try:
                found.append(kind.model_validate_json(contents[name]))
            except ValueError:
                raise ConfigError(
                    f"{folder / name.rpartition('/')[2]} is damaged, or a later version of pfnc wrote it. "
                    "Restore it, or move it away and decide again."
                ) from None
        return sorted(found, key=lambda one: (one.time, one.id))

    return Ledger(entries(Decision, "d"), {one.decision: one for one in reversed(entries(Withdrawal, "w"))})


def _contents(system: Any, paths: list[str]) -> list[bytes]:
    """An object store sends them all at once. Unlike `cat`, this takes no path for a pattern."""
    pieces = system.cat_ranges(paths, [None] * len(paths), [None] * len(paths)) if paths else []
    for piece in pieces:
        if isinstance(piece, Exception):
            raise piece
    return list(pieces)
