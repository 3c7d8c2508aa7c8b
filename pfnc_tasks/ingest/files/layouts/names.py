"""What a column's name says about it."""

import re
import unicodedata

from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.ingest.proposal import guess_kind, name_words

_ID = r"(id|ids|no|nr|num|number|nummer|code|key|ref)"
_PLACE = (
    r"(detector|detektor|station|sensor|site|loop|counter|location|link|segment|device|camera|vds|tmc|tmu|det|countpoint"
    r"|z(ä|ae)hlstelle|messstelle|standort|capteur|compteur|meetpunt|estaci[oó]n)"
)
_FALSE_FRIENDS = r"county|country|counter|flower|speedway|account|viscount"
_TIME = (
    r"time|date|stamp|epoch|zeit|datum|fecha|hora|heure|tijd|\b(ts|dt|day|tag|jour|start|end|period|interval|year)\b"
)
_STATUS = r"status|quality|valid|\b(flags?|qc|error|errors|confidence|limit|observed|imputed)\b"
_CALENDAR = r"year|month|week|day|weekday|dayofweek|dow|hour|minute|holiday|index|indexlevel0|row|unnamed\d+"
_ASIDE = rf"{_CALENDAR}|{_ID}|(grand)?total|sum|summe|gesamt|lat|latitude|lon|lng|longitude|capacity|interval|duration"
_ASIDE += r"|lanecount|samplecount"
_QUALIFIERS = r"min|max|median|harmonic|value|rate|of|per|all|hourly|hour|hr|number|no|in|kfz|\d+ ?(min|minutes?|th)"
_UNITS = r"\b(mph|kph|kmh|km|h|pct|percent|avg|average|mean|total)\b"
_LONGEST_NAME_BYTES = 63  # PostgreSQL's
TOTALS = r"^(grand |sub|daily )?(totals?|sum|summe|gesamt|average|mean)\b"


def tidy(text: str) -> str:
    """An id in the one form that every export of it shares."""
    if text.startswith('="') and text.endswith('"'):  # how a CSV stops Excel from dropping zeros
        text = text[2:-1]
    return unicodedata.normalize("NFC", text.replace("\0", ""))


def column_name(header: str) -> str:
    """The name of a header's column in the table, which its case and punctuation do not change."""
    name = re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", header).lower())
    return name.strip("_").encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore").rstrip("_") or "unnamed"


def squashed(header: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", header).lower())


def id_strength(header: str) -> int:
    """3 for `Station ID`, 2 for `Station` or `Station name`, 1 for any other `ID`, or else 0."""
    name = squashed(header)
    if re.search(f"{_PLACE}{_ID}$|^{_ID}{_PLACE}$", name):
        return 3
    if re.search(f"{_PLACE}(name)?$", name):
        return 2
    return int(bool(re.search(rf"\b({_ID}|name)$", name_words(header)) or re.search("(code|number)$", name)))


def is_surely_id(header: str) -> bool:
    """`Central Station` may be a detector's own column. `Station` and `Station ID` cannot."""
    return id_strength(header) > 2 or bool(re.fullmatch(_PLACE, squashed(header)))


def is_lane(header: str) -> bool:
    return bool(re.fullmatch(f"(lane|fahrstreifen|spur){_ID}?", squashed(header)))


def is_time(header: str) -> bool:
    return bool(re.search(_TIME, name_words(header)))


def is_status(header: str) -> bool:
    return bool(re.search(_STATUS, name_words(header)))


def is_direction(header: str) -> bool:
    return bool(
        re.fullmatch(f"(travel)?(direction|dir|(fahrt)?richtung|sens|approach)(oftravel|{_ID})?", squashed(header))
    )


def is_generic(header: str) -> bool:
    return bool(
        re.fullmatch(r"values?|val|readings?|measurement|data|(mess)?wert|valeur|valor|waarde", squashed(header))
    )


def is_aside(header: str) -> bool:
    """Whether a numeric column numbers, dates, places, grades or adds up the readings, and holds none."""
    return bool(re.fullmatch(_ASIDE, squashed(header))) or is_status(header)


def may_be_id(header: str) -> bool:
    return id_strength(header) > 1 or not (
        is_time(header) or is_status(header) or re.fullmatch(_CALENDAR, squashed(header))
    )


def is_only_measure(header: str) -> bool:
    """Whether it names a measure, and nothing that could be a detector."""
    rest = name_words(detector_and_measure(header)[0])
    return bool(named_kind(header) and re.fullmatch(f"({_QUALIFIERS}| )*", rest))


def only_kind(text: str) -> Kind | None:
    """The kind that a title or a file's name speaks of, if it speaks of one alone."""
    kinds = {named_kind(word) for word in name_words(text).split() if word != "traffic"} - {None}
    return kinds.pop() if len(kinds) == 1 else None


def named_kind(header: str) -> Kind | None:
    if is_status(header) or id_strength(header) > 1 or name_words(header).endswith(" id"):
        return None
    return guess_kind(re.sub(_FALSE_FRIENDS, "", name_words(header)))


def detector_and_measure(header: str) -> tuple[str, str]:
    """`A1_speed (mph)` as `A1` and `speed_mph`. Either may be empty."""
    pieces = re.split(r"([\W_]+)", header)
    is_measure = [bool(named_kind(piece) or re.fullmatch(_UNITS, piece.lower())) for piece in pieces]
    measure = "_".join(piece for piece, chosen in zip(pieces, is_measure, strict=True) if chosen)
    rest = "".join(piece for piece, chosen in zip(pieces, is_measure, strict=True) if not chosen)
    return re.sub(r"\(\W*\)|\[\W*\]", "", rest).strip(" _-./:%"), measure and column_name(measure)
