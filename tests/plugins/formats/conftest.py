import pytest


@pytest.fixture
def pypsa():
    import pypsa  # here, as it takes seconds, and every process loads this file

    with pypsa.option_context("general.allow_network_requests", False):
        yield pypsa
