"""The forms in which column names and detector ids are compared and stored."""

import re
import unicodedata
from functools import lru_cache

PADDING = " \t\r\n\0\x1a\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"
"""What is trimmed from the ends of a cell or an id."""
_LONGEST_NAME_BYTES = 63  # PostgreSQL's limit
_INVISIBLE = str.maketrans("\xa0\u2007\u2009\u202f", "    ", "\0\u200b\u2060\ufeff")  # special spaces become plain ones
_WITHOUT_STROKES = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "\u0131": "i"})


def trimmed(text: str) -> str:
    """As ids are matched between the source and the operator's files. macOS writes accents as separate characters."""
    return unicodedata.normalize("NFC", text.strip(PADDING))


def normalize_id(text: str) -> str:
    """An id in the one form that every export of it shares."""
    if text.startswith('="') and text.endswith('"'):  # how a CSV stops Excel from dropping zeros
        text = text[2:-1]
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE))


def column_name(header: str) -> str:
    """The name of a header's column in the table, which its case and punctuation do not change."""
    name = re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", header).lower())
    return name.strip("_").encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore").rstrip("_") or "unnamed"


def alphanumeric(header: str) -> str:
    """Only its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", header).lower())


def unaccented(text: str) -> str:
    """In lower case, and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_WITHOUT_STROKES))
    return unicodedata.normalize("NFC", "".join(letter for letter in letters if not unicodedata.combining(letter)))


@lru_cache(maxsize=1 << 17)
def name_words(header: str) -> str:
    """A name as unaccented lower-case words: `AvgSpeed_mph` is `avg speed mph`."""
    return re.sub(r"[\W_]+", " ", unaccented(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))).strip()
