"""Test profiles: quick by default, and ``--thorough`` for many more cases. Both are seeded."""

import pytest
from hypothesis import settings

_COMMON = {"derandomize": True, "deadline": None, "database": None}
settings.register_profile("quick", max_examples=40, **_COMMON)
settings.register_profile("thorough", max_examples=600, **_COMMON)


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="run many more random cases")


def pytest_configure(config):
    settings.load_profile("thorough" if config.getoption("--thorough") else "quick")


@pytest.fixture
def scale(request):
    """The factor by which a seeded loop multiplies its number of cases."""
    return 20 if request.config.getoption("--thorough") else 1
