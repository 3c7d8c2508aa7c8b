"""Users' names, made fit to show. They may hold anything."""

import hashlib
import re

_LONGEST_FILE_STEM = 40  # characters, of up to four bytes each


def legible(name: str, longest: int = 80) -> str:
    """On one line, with control characters spelled out. A long name loses its middle, since both ends tell."""
    text = "".join(one if one.isprintable() else one.encode("unicode_escape").decode() for one in name)
    half = (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[-half:]}"


def file_stem(name: str) -> str:
    """Safe on any file system and in any shell. A name that had to change gets a mark that keeps it distinct."""
    stem = re.sub(r"[^\w-]+", "_", name).strip("_-")[:_LONGEST_FILE_STEM]
    return name if stem == name else f"{stem or 'detector'}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
