"""Keep passwords out of everything that a person or a log can see."""

import re
from collections.abc import Iterable
from urllib.parse import quote, quote_plus, unquote, unquote_plus

_IN_USER_INFO = re.compile(r"://[^:/]*:(.+)@")
_IN_QUERY = re.compile(r"(?:password|passwd|pwd|secret|token|sig|key)(?:=|%3D)(.+?)(?=[&;]|%3B|$)", re.IGNORECASE)
_HARMLESS = (
    "host|hostaddr|port|user|dbname|database|schema|service|service_name|unix_socket|driver|dsn|warehouse|role|location"
    "|options|init_command|application_name|charset|client_encoding|mode|uri|cache|immutable|read_only|access_mode"
    r"|\w*timeout|keepalives\w*|target_session_attrs|gssencmode|krbsrvname|channel_binding|encrypt|trusted_connection"
    "|trustservercertificate|sslmode|sslrootcert|sslcert|ssl_ca|ssl_cert|ssl_disabled|ssl_verify_cert|ssl_verify_identity"
)
_IN_OTHER_PARAMETER = re.compile(rf"[?&](?!(?:{_HARMLESS})=)[^=&?/]+=([^&]+)", re.IGNORECASE)
_SHORTEST_SECRET = 8  # masking a shorter value, such as true or 1, wherever it occurs would garble a message
_MASK = "***"


def passwords_in(url: str) -> list[str]:
    """Passwords, and the values of parameters that are not known to be harmless."""
    others = [value for value in _IN_OTHER_PARAMETER.findall(url) if len(value) >= _SHORTEST_SECRET]
    return list(dict.fromkeys([*_IN_USER_INFO.findall(url), *_IN_QUERY.findall(url), *others]))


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
    """The URL with a mask in place of each password, and of each parameter that is not known to be harmless."""
    for pattern in (_IN_USER_INFO, _IN_QUERY, _IN_OTHER_PARAMETER):
        for match in reversed(list(pattern.finditer(url))):
            url = url[: match.start(1)] + _MASK + url[match.end(1) :]
    return url
