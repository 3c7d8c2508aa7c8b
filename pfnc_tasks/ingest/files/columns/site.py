"""Put a site's id before the detectors' own, where the table leaves it out."""

import re
from dataclasses import replace

from pfnc_tasks.errors import ConfigError
from pfnc_tasks.ingest.files.columns.column_map import ColumnMap, Site, joined
from pfnc_tasks.ingest.files.columns.identity import are_local
from pfnc_tasks.ingest.files.columns.survey import Survey
from pfnc_tasks.ingest.files.columns.titles import code_in_title, id_in_title
from pfnc_tasks.parsing import names, roles

_MOST_CHECKED = 100  # of a file's detectors, to see whether the table knows them


def with_site(survey: Survey, mapping: ColumnMap, id_by_name: str) -> ColumnMap:
    """`id_by_name` is what the file's name gives, which is the last resort."""
    hints, headers = survey.hints, survey.headers
    if hints.detector_id is not None:
        if not hints.detector_id.strip() or hints.detector:
            raise ConfigError("--detector-id takes a name, for a file of one site. Use it without --detector.")
        return replace(mapping, site=Site(names.normalize_id(hints.detector_id.strip()), "--detector-id"))
    if hints.detector or not are_local(survey, mapping.ids):
        return mapping
    titled = id_in_title(survey.table)
    if not mapping.detectors and all(roles.is_direction(headers[column]) for column in mapping.ids):
        site = Site(titled, "its title") if titled else Site(id_by_name, "its file name")
    elif any(re.search(r"\d{4}", heading) for heading in mapping.detectors):  # such a number is unique already
        return mapping
    elif found := titled or (_are_channels(mapping) and code_in_title(survey.table)):
        site = Site(found, "its title")
    elif survey.table.titles and are_numbered(mapping.detectors):
        warning = "No site was found in its title lines. If other sites have such channels, it needs --detector-id."
        return replace(mapping, warnings=(*mapping.warnings, warning))
    else:
        return mapping
    if not (mapping.ids or mapping.detectors) or not _is_stored_without(survey, mapping, site):
        return replace(mapping, site=site)
    warning = (
        f"Its title names the site {site.id!r}, but the table has its detectors with no site, so they stay that way. "
        "If the table's are of another site, load this file with a new --config."
    )
    return replace(mapping, warnings=(*mapping.warnings, *[warning] * (site.origin == "its title")))


def _are_channels(mapping: ColumnMap) -> bool:
    """Whether the detectors seem to be one counter's: numbered, or its two directions."""
    are_two_ways = len(mapping.detectors) == 2 and not re.search(r"\d", "".join(mapping.detectors))
    return bool(mapping.ids) or are_two_ways or are_numbered(mapping.detectors)


def are_numbered(headings: tuple[str, ...]) -> bool:
    """As `Channel 1` and `Channel 2` are, in any language."""
    matches = [re.fullmatch(r"(\D{2,}?)\W*\d\d?", heading) for heading in headings]
    return all(matches) and len({match[1] for match in matches if match}) == 1


def _is_stored_without(survey: Survey, mapping: ColumnMap, site: Site) -> bool:
    if survey.settings is None:
        return False
    if survey.settings.source.detector != ("detector",) and survey.find(*survey.settings.source.detector):
        return True
    rows = survey.rows.combinations(mapping.ids)[0][:_MOST_CHECKED]
    headings: list[tuple[str, ...]] = [(name,) for name in mapping.detectors[:_MOST_CHECKED]] or [()]
    own = [(*row, *heading) for row in rows for heading in headings]
    is_bare = any(survey.is_stored(joined(parts)) for parts in own)
    return is_bare and not any(survey.is_stored(joined((site.id, *parts))) for parts in own)
