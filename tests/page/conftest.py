import shutil

import pytest

from helpers import fitted, noise, stepped
from histories import store_history
from pages import serving


@pytest.fixture(scope="session")
def first_database(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "a.db"
    profile = fitted(noise(3000), rate_hz=1)
    store_history(path, stepped(noise(5000, 1), (4000, 30)), profile)
    return path


@pytest.fixture
def database(first_database, tmp_path):
    """The board ab, named cellar, whose `tank` has 5,000 seconds of history and one alarm."""
    return tmp_path / shutil.copy(first_database, tmp_path)


@pytest.fixture
def site(database):
    with serving(database) as served:
        yield served
