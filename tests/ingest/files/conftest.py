import pytest

from tests.support.exports import Loader


@pytest.fixture
def loader(tmp_path):
    return Loader(tmp_path, parsed=False)
