"""Patches: cells of one species that are joined through their four nearest neighbours."""

import numpy as np

from tui_ppca.engine.base import Array


def _join_across_edges(labels: Array, sizes: Array) -> None:
    """Add together, in place, the sizes of labelled patches that meet across opposite edges."""
    from scipy import sparse

    facing = np.hstack([labels[[0, -1]], labels[:, [0, -1]].T])
    joined, ends = np.unique(facing[:, facing.all(axis=0)], return_inverse=True)
    if not len(joined):
        return
    links = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(joined), len(joined)))
    count, patches = sparse.csgraph.connected_components(links, directed=False)
    merged = np.bincount(patches, sizes[joined])
    sizes[joined] = 0
    sizes[joined[:count]] = merged


def patch_sizes(field: Array, wrap: bool) -> Array:
    """Return the number of cells in each patch, in no order."""
    from scipy import ndimage

    labels = np.empty(field.shape, np.intp)
    ndimage.label(field, output=labels)
    sizes = np.bincount(labels.ravel())
    sizes[0] = 0
    if wrap:
        _join_across_edges(labels, sizes)
    return np.asarray(sizes[sizes > 0])
