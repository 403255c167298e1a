"""These tests start and stop Home Assistant as it does itself. They run its event loop on their own."""

import logging

import pytest

from tools.host import releases
from tools.host.owner_actions import Owner
from tools.host.simulated_host import simulated_host


@pytest.fixture(autouse=True)
def quiet(caplog):
    caplog.set_level(logging.WARNING)
    caplog.set_level(logging.WARNING, "sqlalchemy.engine")


@pytest.fixture(autouse=True)
def own_translations(disable_translations_once):
    """The plugin shares one cache among all tests, which an earlier release would fill."""


@pytest.fixture
def host(tmp_path):
    with simulated_host(tmp_path) as host:
        yield host
        assert [line for line in host.log if "Traceback" in line and "solar_rs485" in line] == []


@pytest.fixture
def owner(host):
    return Owner(host)


@pytest.fixture(params=releases.RELEASES)
def release(request):
    if not releases.are_available():
        pytest.skip("this clone does not have the releases' commits")
    return request.param
