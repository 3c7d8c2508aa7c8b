"""See what the pipeline hands to recovery, and change what comes back."""

from types import SimpleNamespace

from pfnc_tasks.pipeline import group


def watch_recovery(monkeypatch, alter=None):
    """A list that gains each call's `measures` and `axes`. `alter(recoveries, measures, axes)` gives other results."""
    calls, recover_together = [], group.recover_together

    def watched(measures, axes):
        calls.append(SimpleNamespace(measures=measures, axes=axes))
        recoveries = recover_together(measures, axes)
        return alter(recoveries, measures, axes) if alter else recoveries

    monkeypatch.setattr(group, "recover_together", watched)
    return calls
