import pytest

from support.page import served


@pytest.fixture
def server(home):
    with served() as found:
        yield found


@pytest.fixture
def address(server):
    return server[0]
