"""Patches: cells of one species that are joined through their four nearest neighbours."""

import numpy as np

from tui_ppca.engine.base import Array


def patch_sizes(field: Array, wrap: bool) -> Array:
    """The number of cells in each patch, in no order."""
    from scipy import ndimage, sparse

    labels = np.empty(field.shape, np.intp)
    ndimage.label(field, output=labels)
    sizes = np.bincount(labels.ravel())
    sizes[0] = 0
    if wrap:
        facing = np.hstack([labels[[0, -1]], labels[:, [0, -1]].T])
        joined, ends = np.unique(facing[:, facing.all(axis=0)], return_inverse=True)
        if len(joined):
            links = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(joined),) * 2)
            count, patch = sparse.csgraph.connected_components(links, directed=False)
            merged = np.bincount(patch, sizes[joined])
            sizes[joined] = 0
            sizes[joined[:count]] = merged
    return np.asarray(sizes[sizes > 0])
