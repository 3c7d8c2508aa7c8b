"""`pfnc check`."""

from collections import Counter

from pfnc_flows.cli.options import DEFAULT_CONFIG, Config, WriteSites, console, errors


def check(*, write_sites: WriteSites = None, config: Config = DEFAULT_CONFIG) -> None:
    """Test the configuration, the source and the warehouse, and warn of likely mistakes."""
    from pfnc_tasks.config.configure import configure
    from pfnc_tasks.config.durations import format_duration
    from pfnc_tasks.core.wording import counted
    from pfnc_tasks.errors import PfncError

    settings = configure(config)
    console.print(f"Configuration: {config}, with slots of {format_duration(settings.interval)} in {settings.timezone}")

    from pfnc_tasks.onboarding.check.checks import run_checks
    from pfnc_tasks.onboarding.sites.advice import SitesFile

    levels = Counter[str]()
    for finding in run_checks(settings, SitesFile.asked(write_sites, config)):
        levels[finding.level] += 1
        if finding.level == "fact":
            console.print(finding.text)
        else:
            errors.print(f"{finding.level.capitalize()}: {finding.text}")
    if levels["error"]:
        raise PfncError(f"{counted(levels['error'], 'problem')} above would stop or spoil a night.")
    console.print(f"Ready, with {counted(levels['warning'], 'warning')}." if levels["warning"] else "Ready.")
