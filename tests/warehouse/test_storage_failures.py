"""Each object store's client keeps the status of a failure in its own way."""

import pytest

from pfnc_tasks.errors import ConfigError, TransientError
from pfnc_tasks.warehouse.storage.folder import Folder


@pytest.mark.parametrize(
    ("name", "attributes", "kind"),
    [
        ("HttpError", {"code": 429}, TransientError),
        ("HttpError", {"code": 401}, ConfigError),
        ("HttpResponseError", {"status_code": 503, "response": object()}, TransientError),
        ("HttpResponseError", {"status_code": 403}, ConfigError),
        ("ServiceRequestError", {}, TransientError),
    ],
)
def test_only_a_failure_that_passes_is_transient(name, attributes, kind):
    with pytest.raises(kind), Folder.at("memory://bucket").failures("read"):
        raise type(name, (Exception,), attributes)("no")
