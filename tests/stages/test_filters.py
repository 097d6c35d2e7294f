import numpy as np
import pytest

from helpers import noise
from stepwatch.stages.filters import running_median


@pytest.mark.parametrize("width", [1, 5, 103, 399, 401])
def test_a_running_median_is_that_of_each_full_window(width):
    values = noise(399).round(1)
    expected = [np.median(values[at : at + width]) for at in range(len(values) - width + 1)]
    assert running_median(values, width).tolist() == expected
