import pytest

from slowfold._core import kernels


@pytest.fixture(params=kernels.variants())
def variant(request):
    """Runs the test on each build of the kernels that this CPU has."""
    before = kernels.variant()
    kernels.use(request.param)
    yield request.param
    kernels.use(before)
