import pytest

from .solving import METHODS


@pytest.fixture(params=METHODS)
def method(request):
    return request.param
