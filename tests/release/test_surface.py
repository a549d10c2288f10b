import pytest

from tests.release.surface import current_surface, recorded_surface


@pytest.fixture(scope="module")
def surface():
    return current_surface()


def test_nothing_that_was_released_is_gone(surface):
    assert sorted(recorded_surface() - surface) == [], "users' programs rely on these"


def test_whatever_is_new_is_recorded(surface):
    advice = "if these may stay for ever, run: python -m tests.release.surface"
    assert sorted(surface - recorded_surface()) == [], advice
