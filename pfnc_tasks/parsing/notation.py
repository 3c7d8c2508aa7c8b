"""The ways in which people write numbers. Only one such as 1,234 needs evidence from outside its own text."""

import unicodedata
from collections.abc import Iterable
from enum import IntEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pfnc_tasks.core.arrays import Ints
from pfnc_tasks.parsing.conventions import DecimalMark

STORED = "\ufdd0"
"""Precedes a fraction that a file stores as a number, whose point cannot be a thousands separator."""

# Both are chosen by judgement.
_FEWEST_HUNDREDS = 5  # distinct three-digit values: more than sentinels such as 255 and 999 could account for
_TRUSTED_SHARE = 0.02  # well under the tenth of three-place decimals that are shorter once a last zero is dropped


class Notation(IntEnum):
    """Those from `WHOLE` on are numbers, and those from `STORED` on have a point or a comma."""

    TEXT = 0
    BLANK = 1
    """Empty, or a placeholder such as n/a."""
    WHOLE = 2
    STORED = 3
    POINT = 4
    """The decimal mark can only be the point: 1.5, or 1,234,567."""
    COMMA = 5
    AMBIGUOUS_POINT = 6
    """1.234, which is a fraction or over a thousand."""
    AMBIGUOUS_COMMA = 7


def _with_mark(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}({thousands}\d\d\d?)*{thousands}\d{{3}}({decimal}\d*)?"
    return rf"[-+]?((\d+{decimal}\d*|{decimal}\d+)(e[-+]?\d+)?|{grouped})"


_PATTERNS = {  # the first that matches wins
    Notation.WHOLE: r"[-+]?\d+(e[-+]?\d+)?",
    Notation.STORED: rf"{STORED}-?[\d.]+(e[-+]?\d+)?",
    Notation.AMBIGUOUS_POINT: r"[-+]?[1-9]\d{0,2}\.\d{3}",
    Notation.AMBIGUOUS_COMMA: r"[-+]?[1-9]\d{0,2},\d{3}",
    Notation.POINT: _with_mark(r"\.", ","),
    Notation.COMMA: _with_mark(",", r"\."),
    Notation.BLANK: rf"{STORED}?(|[-–—.?*]+|#?n/?a|n\.a\.|nan|null|none|nil|missing|\\N)",
}


def classify(texts: pa.Array) -> tuple[pa.Array, Ints]:
    """The texts with no spaces between thousands and no percent sign, and the `Notation` of each."""
    foreign = pc.match_substring_regex(texts, f"[^\\x00-\\x7f{STORED}]")
    if pc.any(foreign).as_py():
        plain = [unicodedata.normalize("NFKC", text).replace("−", "-") for text in texts.filter(foreign).to_pylist()]
        texts = pc.replace_with_mask(texts, foreign, pa.array(plain, texts.type))
    spaced = pc.match_substring_regex(texts, r"^[-+]?\d{1,3}([ '’]\d{3})+([.,]\d+)?$|\d ?%$")
    if pc.any(spaced).as_py():
        texts = pc.if_else(spaced, pc.replace_substring_regex(texts, r"['’]| ?%$| (\d{3})", r"\1"), texts)
    notations = np.zeros(len(texts), dtype=np.uint8)
    for notation, pattern in _PATTERNS.items():
        rest = np.flatnonzero(notations == Notation.TEXT)
        matches = pc.match_substring_regex(texts.take(rest), f"^(?:{pattern})$", ignore_case=True)
        notations[rest[np.asarray(matches)]] = notation
    return texts, notations


def with_mark(notations: Ints, mark: DecimalMark) -> Ints:
    """The notations, once the decimal mark of the ambiguous ones is known."""
    settled = Notation.POINT if mark == "point" else Notation.COMMA
    return np.where(notations >= Notation.AMBIGUOUS_POINT, settled, notations)


def mark_from_fractions(own: Ints, evidence: Ints) -> DecimalMark | None:
    """The decimal mark, if the unambiguous numbers all use the same one.

    Both arguments count cells by `Notation`: those of the column in question, and those that may serve as evidence.
    """
    if bool(evidence[Notation.POINT]) == bool(evidence[Notation.COMMA]):
        return None
    is_point = bool(evidence[Notation.POINT])
    clear = own[Notation.POINT if is_point else Notation.COMMA]
    ambiguous = own[Notation.AMBIGUOUS_POINT if is_point else Notation.AMBIGUOUS_COMMA]
    # 987 beside 1.023 looks like thousands, whatever another column or a stray cell says.
    if own[Notation.WHOLE] and clear < _TRUSTED_SHARE * ambiguous:
        return None
    return "point" if is_point else "comma"


def mark_from_magnitudes(own: Ints, wholes: Iterable[str]) -> DecimalMark | None:
    """With many numbers such as 987, none such as 1023 and no sure fraction, the comma in 1,023 marks thousands.

    `own` counts a column's cells by `Notation`, and `wholes` are its distinct whole numbers.
    """
    lengths = [len(whole.lstrip("+-")) for whole in wholes]
    if own[[Notation.STORED, Notation.POINT, Notation.COMMA]].any() or own[Notation.AMBIGUOUS_POINT :].all():
        return None
    if lengths.count(3) < _FEWEST_HUNDREDS or max(lengths) > 3:
        return None
    return "comma" if own[Notation.AMBIGUOUS_POINT] else "point"
