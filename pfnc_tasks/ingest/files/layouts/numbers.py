"""Numbers as people write them. Only one such as 1,234 needs evidence from outside its own cell."""

import unicodedata
from collections.abc import Sequence
from enum import IntEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.formats.cells import STORED, Block
from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.ingest.files.hints import DecimalMark

_FEWEST_HUNDREDS = 5  # more different values than sentinels such as 255 and 999 could account for
_TRUSTED_SHARE = 0.02  # of decimals that drop their last zeros, one in ten is shorter than three places


class Form(IntEnum):
    TEXT = 0
    BLANK = 1
    WHOLE = 2
    STORED = 3
    POINT = 4
    COMMA = 5
    UNCLEAR_POINT = 6
    UNCLEAR_COMMA = 7


def _marked(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}({thousands}\d\d\d?)*{thousands}\d{{3}}({decimal}\d*)?"
    return rf"[-+]?((\d+{decimal}\d*|{decimal}\d+)(e[-+]?\d+)?|{grouped})"


_PATTERNS = {
    Form.WHOLE: r"[-+]?\d+(e[-+]?\d+)?",
    Form.STORED: rf"{STORED}-?[\d.]+(e[-+]?\d+)?",
    Form.UNCLEAR_POINT: r"[-+]?[1-9]\d{0,2}\.\d{3}",
    Form.UNCLEAR_COMMA: r"[-+]?[1-9]\d{0,2},\d{3}",
    Form.POINT: _marked(r"\.", ","),
    Form.COMMA: _marked(",", r"\."),
    Form.BLANK: rf"{STORED}?(|[-–—.?*]+|#?n/?a|n\.a\.|nan|null|none|nil|missing|\\N)",
}


def forms_of(texts: pa.Array) -> tuple[pa.Array, Ints]:
    """The texts with no spaces between thousands and no percent sign, and the `Form` of each."""
    foreign = pc.match_substring_regex(texts, f"[^\\x00-\\x7f{STORED}]")
    if pc.any(foreign).as_py():
        plain = [unicodedata.normalize("NFKC", text).replace("−", "-") for text in texts.filter(foreign).to_pylist()]
        texts = pc.replace_with_mask(texts, foreign, pa.array(plain, texts.type))
    spaced = pc.match_substring_regex(texts, r"^[-+]?\d{1,3}([ '’]\d{3})+([.,]\d+)?$|\d ?%$")
    if pc.any(spaced).as_py():
        texts = pc.if_else(spaced, pc.replace_substring_regex(texts, r"['’]| ?%$| (\d{3})", r"\1"), texts)
    forms = np.zeros(len(texts), dtype=np.uint8)
    for form, pattern in _PATTERNS.items():
        rest = np.flatnonzero(forms == Form.TEXT)
        forms[rest[np.asarray(pc.match_substring_regex(texts.take(rest), f"^(?:{pattern})$", ignore_case=True))]] = form
    return texts, forms


def count_forms(block: Block, columns: Sequence[int]) -> Ints:
    """(column, form): how many cells have each."""
    texts, places = block.distinct(columns)
    cells = np.arange(len(columns)) * len(Form) + forms_of(texts)[1][places]
    return np.bincount(cells.ravel(), minlength=len(columns) * len(Form)).reshape(-1, len(Form))


class NumberReader:
    """Reads groups of columns, each of which holds one quantity."""

    def __init__(self, table: Table, groups: Sequence[Sequence[int]], given: DecimalMark | None) -> None:
        self._table, self._groups, self._given = table, groups, given
        self._marks: dict[int, DecimalMark] = {}
        self.marks_met: set[DecimalMark] = set()

    def read(self, block: Block, group: int) -> tuple[Floats, Mask]:
        """(row, column of the group): the values, and where there is text that is no number."""
        texts, places = block.distinct(self._groups[group])
        texts, forms = forms_of(texts)
        unclear = forms >= Form.UNCLEAR_POINT
        if unclear.any():
            if group not in self._marks:
                self._marks[group] = self._given or self._from_evidence(group) or self._refuse(block, group, unclear)
            forms[unclear] = Form.POINT if self._marks[group] == "point" else Form.COMMA
        comma = forms == Form.COMMA
        marks: dict[DecimalMark, Mask] = {"point": forms == Form.POINT, "comma": comma}
        self.marks_met |= {mark for mark, cells in marks.items() if cells.any()}
        texts = pc.if_else(comma, pc.replace_substring(pc.replace_substring(texts, ".", ""), ",", "."), texts)
        texts = pc.utf8_ltrim(pc.replace_substring(texts, ",", ""), f"+{STORED}")
        values = pc.if_else(forms >= Form.WHOLE, texts, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
        stray = (forms == Form.TEXT) | np.isinf(values)
        return np.where(stray, np.nan, values)[places], stray[places]

    def _from_evidence(self, group: int) -> DecimalMark | None:
        counts = np.zeros((len(self._groups), len(Form)), dtype=np.int64)
        wholes: set[str] = set()
        for block in self._table.blocks():
            texts, forms = forms_of(block.distinct(self._groups[group])[0])
            wholes.update(texts.filter(forms == Form.WHOLE).to_pylist())
            counts += [count_forms(block, columns).sum(axis=0) for columns in self._groups]
            if counts[group, Form.UNCLEAR_POINT :].any() and (mark := _evident(counts[group], counts[group])):
                return mark
        if mark := _grouping(counts[group], wholes):
            return mark
        everywhere = counts.sum(axis=0)
        if self._table.sheet.delimiter == "," and not everywhere[[Form.COMMA, Form.UNCLEAR_COMMA]].any():
            everywhere[Form.POINT] += 1  # where commas part the fields, the point is the decimal mark
        return _evident(counts[group], everywhere)

    def _refuse(self, block: Block, group: int, unclear: Mask) -> DecimalMark:
        texts, places = block.distinct(self._groups[group])
        row, column = np.argwhere(unclear[places])[0]
        text = texts[places[row, column]].as_py()
        fraction, whole = ("comma", "point") if "," in text else ("point", "comma")
        raise DataError(
            f"Nothing in it settles whether {text!r} (row {block.rows[row]:,}, column "
            f"{self._table.headers[self._groups[group][column]]!r}) has thousands or decimals. "
            f"Pass --decimal {whole} for {text.replace(',', '').replace('.', '')}, "
            f"or --decimal {fraction} for a fraction."
        )


def _grouping(own: Ints, wholes: set[str]) -> DecimalMark | None:
    """Many numbers such as 987, none such as 1023 and no sure fraction: then 1,023 has thousands."""
    lengths = [len(whole.lstrip("+-")) for whole in wholes]
    if own[[Form.STORED, Form.POINT, Form.COMMA]].any() or own[Form.UNCLEAR_POINT :].all():
        return None
    if lengths.count(3) < _FEWEST_HUNDREDS or max(lengths) > 3:
        return None
    return "comma" if own[Form.UNCLEAR_POINT] else "point"


def _evident(own: Ints, evidence: Ints) -> DecimalMark | None:
    if bool(evidence[Form.POINT]) == bool(evidence[Form.COMMA]):
        return None
    clear, unclear = (Form.POINT, Form.UNCLEAR_POINT) if evidence[Form.POINT] else (Form.COMMA, Form.UNCLEAR_COMMA)
    # 987 beside 1.023 looks like thousands, whatever another column or a stray cell says.
    if own[Form.WHOLE] and own[clear] < _TRUSTED_SHARE * own[unclear]:
        return None
    return "point" if clear is Form.POINT else "comma"
