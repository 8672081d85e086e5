import numpy as np
import pytest

from tui_ppca.engine import splitmix
from tui_ppca.engine.shuffling import _shuffle_order


@pytest.mark.parametrize("kind", [np.uint8, np.uint32, np.float64])
@pytest.mark.parametrize("count", [1, 15, 16, 17, 250])
def test_it_is_the_plain_shuffle(kind, count):
    plain, shuffled = [*range(count)], np.arange(count, dtype=kind)[None]
    with np.errstate(over="ignore"):
        key = splitmix.stream(7, 3, splitmix.SHUFFLE_PHASE)
        for index in range(1, count):
            other = splitmix.below(splitmix.word(key, index), index + 1)
            plain[index], plain[other] = plain[other], plain[index]
    _shuffle_order(shuffled, 7, 3)
    assert shuffled[0].tolist() == plain
