import pytest

from helpers import fitted, noise, stepped
from histories import store_history
from pages import serving


@pytest.fixture(scope="session")
def tank_profile():
    return fitted(noise(3000), rate_hz=1)


@pytest.fixture
def database(tank_profile, tmp_path):
    """The board ab, named cellar, whose `tank` has 5,000 seconds of history and one alarm.

    It is made anew for each test, since the page shows times back from now.
    """
    store_history(path := tmp_path / "a.db", stepped(noise(5000, 1), (4000, 30)), tank_profile)
    return path


@pytest.fixture
def site(database):
    with serving(database) as served:
        yield served
