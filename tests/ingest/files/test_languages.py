"""One set of readings, in a random layout, separator and language, comes back whole."""

import random

import pandas as pd
import pytest
from babel import Locale
from babel.dates import format_date

from tests.support.exports import counts_at

HEADINGS = {  # site, date, hour and count; only some are in the vocabulary
    "en": ("Site", "Date", "Hour", "Total"),
    "de": ("Zählstelle", "Datum", "Stunde", "Kfz"),
    "fr": ("Point de comptage", "Jour", "Heure", "Véhicules"),
    "fi": ("Mittauspiste", "Päivämäärä", "Tunti", "Määrä"),
    "pl": ("Punkt pomiarowy", "Data", "Godzina", "Pojazdy"),
    "hu": ("Mérőhely", "Dátum", "Óra", "Forgalom"),
    "tr": ("İstasyon", "Tarih", "Saat", "Araç sayısı"),  # noqa: RUF001
    "el": ("Σταθμός", "Ημερομηνία", "Ώρα", "Οχήματα"),
    "ja": ("観測地点", "年月日", "時間帯", "交通量"),
}
SITES = (("Mühlgasse", "Rue d'Été", "Kiln Bridge"), ("100412", "100413", "207781"), ("K1", "K2", "B17"))
LAYOUTS = ("long", "date and hour", "date parts", "detectors", "slots")


def table(readings, layout, language, rng):
    site, date, hour, count = HEADINGS[language]
    pattern = rng.choice(("long", "full", "medium", "dd.MM.y", "y-MM-dd"))
    times = readings.time
    days = times.dt.date.map(lambda day: format_date(day, pattern, language))
    stamps = days + times.dt.strftime(" %H:%M")
    if layout == "detectors":
        wide = readings.pivot(index="time", columns="site", values="count")
        return wide.set_axis(stamps.unique()).rename_axis(date).reset_index()
    if layout == "slots":
        slots = times.dt.hour.map(rng.choice(("{:02}:00".format, lambda h: f"{h:02}-{h + 1:02}")))
        return (
            readings.assign(**{site: readings.site, date: days, "slot": slots})
            .pivot(index=[site, date], columns="slot", values="count")
            .reset_index()
        )
    parts = {"long": {date: stamps}, "date and hour": {date: days, hour: times.dt.hour + rng.randint(0, 1)}}
    units = Locale(language).unit_display_names
    dated = {units[f"duration-{part}"]["long"]: getattr(times.dt, part) for part in ("year", "month", "day", "hour")}
    return pd.DataFrame({site: readings.site, **parts.get(layout, dated), count: readings["count"]})


@pytest.mark.parametrize("seed", range(len(LAYOUTS) * len(HEADINGS)))
def test_readings_come_back(loader, seed):
    rng = random.Random(seed)
    times = pd.date_range(f"2023-{rng.choice((1, 2, 4, 5, 7, 8, 11))}-{rng.randint(12, 25)}", periods=48, freq="h")
    truth = {site: counts_at(times, seed + n, rng.choice((20, 200, 900))) for n, site in enumerate(rng.choice(SITES))}
    readings = pd.concat(
        [pd.DataFrame({"site": k, "time": times, "count": v}) for k, v in truth.items()], ignore_index=True
    )
    frame = table(readings, LAYOUTS[seed % len(LAYOUTS)], list(HEADINGS)[seed // len(LAYOUTS) % len(HEADINGS)], rng)
    frame = rng.choice((frame, frame[::-1], frame.sample(frac=1, random_state=seed)))
    for name, values in rng.sample([("#", range(1, len(frame) + 1)), ("φ", 52.5163), ("ρ", "x")], rng.randint(0, 3)):
        frame.insert(rng.choice((0, frame.shape[1])), name, values)
    text = frame.to_csv(index=False, sep=rng.choice(",;\t|"), decimal=rng.choice(".,"))
    loader.load(text.encode(rng.choice(("utf-8", "utf-8-sig", "utf-16"))))

    assert {site: values for (site, _), values in loader.series().items()} == truth
    assert list(loader.kinds().values()) == ["count"]
    assert loader.times() == list(times + pd.Timedelta(hours=int(loader.settings.source.stamps == "end")))
