"""Settings that hold for every test."""

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

# The same examples on every run, however busy the machine is.
settings.register_profile("repeatable", derandomize=True, deadline=None)
settings.load_profile("repeatable")


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    # Our matrices are small: more threads only compete with the other test workers.
    with threadpool_limits(limits=1):
        yield
