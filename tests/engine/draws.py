"""Every cell's draw, worked out with numpy alone."""

import numpy as np

from tui_ppca.engine import splitmix


def draws(shape, seed, time=0):
    rows, columns = np.indices(shape, np.uint64)
    cell = rows << np.uint64(16) | columns
    with np.errstate(over="ignore"):
        key = splitmix.stream(seed, time, 0)
    top = splitmix.word(key, cell // 4) >> cell % 4 * 16 & 0xFFFF
    return (top << 16 | splitmix.word(key, cell + 2**39) >> 48).astype(np.int64)
