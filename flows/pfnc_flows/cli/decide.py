"""`pfnc decide` and `pfnc decisions`."""

from pathlib import Path
from typing import TYPE_CHECKING

from pfnc_flows.cli.options import DEFAULT_CONFIG, Config, Format, console
from pfnc_flows.cli.tables import write_table
from pfnc_tasks.errors import ConfigError

if TYPE_CHECKING:
    from pfnc_tasks.config import Settings
    from pfnc_tasks.warehouse.decisions import Decision


def decide(
    detector: str,
    action: str | None = None,
    /,
    *,
    start: str,
    end: str | None = None,
    site: str | None = None,
    road: str | None = None,
    measure: str | None = None,
    note: str | None = None,
    by: str | None = None,
    apply: bool = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Settle a doubt, or say what you know of a detector.

    Args:
        detector: Its id, or '*' for every detector. Leave it out with --site or --road.
        action: trust (never replace the readings), exclude (estimate them all), event (works, a festival or a
            closure), confirm (the suspected fault is real) or acknowledge (someone is on it, so raise no more alerts).
        start: The first day, as YYYY-MM-DD, or a local time, as 'YYYY-MM-DD HH:MM'.
        end: The last day, or the time at which it stops. By default it has no end.
        site: Decide for every detector of this site, in the table of detectors.
        road: Decide for every detector on this road.
        measure: The one measure that it is about. By default, all.
        note: Why. It is kept with the decision.
        by: Who decides. By default, the user who runs the command.
        apply: Clean the days that it makes stale now. Otherwise the next nights do.
    """
    if action is None:
        if not (site or road):
            raise ConfigError("Give a detector and an action, as in: pfnc decide 007 trust --start 2022-01-12")
        detector, action = "", detector
    settings = _settings(config, apply=apply)

    from pfnc_tasks.report import deciding

    decision = deciding.decide(
        settings,
        action,
        detector=detector,
        site=site or "",
        road=road or "",
        start=start,
        end=end or "",
        measure=measure or "",
        note=note or "",
        author=by or "",
    )
    _follow_up(settings, decision, apply=apply)


def decisions(
    *,
    all: bool = False,
    format: Format = "table",
    withdraw: str | None = None,
    note: str | None = None,
    by: str | None = None,
    apply: bool = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """List the decisions, take one back, or clean the days that they have made stale.

    Args:
        all: List those that were withdrawn too.
        withdraw: The id of a decision to take back. It stays on record.
        note: With --withdraw: why.
        by: With --withdraw: who takes it back. By default, the user who runs the command.
        apply: Clean every day that decisions or overrides have made stale.
    """
    if withdraw is None and (note or by):
        raise ConfigError("--note and --by go with --withdraw.")
    if (withdraw is not None or apply) and (all or format != "table"):
        raise ConfigError("--all and --format are for the list, and do not go with --withdraw or --apply.")
    settings = _settings(config, apply=apply)

    from pfnc_tasks.report import deciding

    if withdraw is not None or apply:
        gone = None if withdraw is None else deciding.withdraw(settings, withdraw, author=by or "", note=note or "")
        _follow_up(settings, gone, apply=apply)
        return
    table = deciding.decisions_table(settings, with_withdrawn=all)
    if format != "table":
        write_table([table], format)
    elif len(table):
        write_table([table.dropna(axis="columns", how="all")], format)
    else:
        console.print("No decision stands. `pfnc decide` makes one.")


def _settings(config: Path, *, apply: bool) -> "Settings":
    from pfnc_tasks.config import load_settings
    from pfnc_tasks.config.configure import configure

    return configure(config) if apply else load_settings(config, needs_source=False)


def _follow_up(settings: "Settings", changed: "Decision | None", *, apply: bool) -> None:
    from pfnc_tasks.report.deciding import announce_outdated

    if not announce_outdated(settings, changed):
        return
    if apply:
        from pfnc_flows.driver.runner import plain_runner
        from pfnc_flows.driver.runs import run_revision

        run_revision(settings, plain_runner)
    else:
        console.print("The next nights clean them. To do it now: pfnc decisions --apply")
