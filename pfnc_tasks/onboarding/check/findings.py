"""What `pfnc check` has to say."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    level: Literal["fact", "warning", "error"]
    text: str


def fact(text: str) -> Finding:
    return Finding("fact", text)


def warning(text: str) -> Finding:
    return Finding("warning", text)
