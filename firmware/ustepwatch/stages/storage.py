"""A float costs a board 24 bytes as an attribute, and 4 in an array."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array


def store(numbers: "array[float]", start: int, *values: float) -> None:
    for index, value in enumerate(values):
        numbers[start + index] = value
