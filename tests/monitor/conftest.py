import pytest

from tests.monitor.band import X


@pytest.fixture(autouse=True)
def recording(command):
    X.tofile("x.cf32")
