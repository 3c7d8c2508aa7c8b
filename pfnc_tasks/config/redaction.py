"""Keep passwords out of everything that a person or a log can see."""

import re
from collections.abc import Iterable
from urllib.parse import quote, quote_plus, unquote, unquote_plus

_IN_USER_INFO = re.compile(r"://[^:/]*:(.+)@")
_IN_QUERY = re.compile(r"(?:password|passwd|pwd|secret|token|sig|key)(?:=|%3D)(.+?)(?=[&;]|%3B|$)", re.IGNORECASE)
_MASK = "***"


def passwords_in(url: str) -> list[str]:
    return [match[1] for pattern in (_IN_USER_INFO, _IN_QUERY) for match in pattern.finditer(url)]


def scrub(text: str, passwords: Iterable[str]) -> str:
    """The text without the passwords, as typed, encoded or decoded."""
    forms = {
        form
        for password in passwords
        for form in (password, unquote(password), unquote_plus(password), quote(password, ""), quote_plus(password))
    }
    for form in sorted(forms - {""}, key=len, reverse=True):
        text = text.replace(form, _MASK)
    return text


def redacted(url: str) -> str:
    """The URL with a mask in place of each password."""
    for pattern in (_IN_USER_INFO, _IN_QUERY):
        for match in reversed(list(pattern.finditer(url))):
            url = url[: match.start(1)] + _MASK + url[match.end(1) :]
    return url
