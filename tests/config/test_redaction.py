import pytest

from pfnc_tasks.config.redaction import passwords_in, redacted


@pytest.mark.parametrize("name", ["credentials_base64", "credentials_info", "passcode", "odbc_connect"])
def test_a_parameter_that_is_not_known_to_be_harmless_is_masked(name):
    url = f"bigquery://project/data?location=EU&{name}=ZHVtbXkgdmFsdWU=&connect_timeout=5"
    assert redacted(url) == f"bigquery://project/data?location=EU&{name}=***&connect_timeout=5"
    assert passwords_in(url) == ["ZHVtbXkgdmFsdWU="]


def test_harmless_parameters_are_shown():
    url = "postgresql://pfnc@/traffic?host=/run/postgresql&sslmode=verify-full"
    assert (redacted(url), passwords_in(url)) == (url, [])
