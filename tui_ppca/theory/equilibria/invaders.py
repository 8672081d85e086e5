"""How fast a state that is absent from a fixed point grows when a few cells of it arrive.

The pair theory has no Jacobian there, since an invader's neighbours are a ratio of two vanishing shares. So
its entries are followed, kept small, until their proportions settle. That serves `simple` as well.
"""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.theory.equilibria.faces import Face, Faces

# An invader has this share of the lattice, or of a usual level.
_RARE = 1e-10
_MOST_ITERATIONS = 60
_NUDGE = 1e-4
# What an invader leaves behind, such as the immune, is thinned at this rate in a tick, so that it stays rare.
_LEAST_THINNING = 1e-3


def invading_group(faces: Faces, residents: Face, invader: int) -> Face:
    """Return an invader with the states that it both gives rise to and arises from, as its young do."""
    newcomers = faces.closure(residents | {invader}) - residents
    return frozenset(state for state in newcomers if invader in faces.closure(residents | {state}))


def invasion_growth(faces: Faces, point: Array, residents: Face, invader: int) -> float:
    """Return the change per head in a tick of a rare invader, which starts as scattered cells."""
    flow = faces.flow
    reach = faces.closure(residents | {invader})
    entries = np.flatnonzero(flow.entries_of(faces.mask(reach)) & ~flow.entries_of(faces.mask(residents)))
    heads = (flow.membership @ faces.mask(invading_group(faces, residents, invader)))[entries]
    rare = _RARE
    if not flow.has_background:
        rare *= faces.sample(faces.everything, 1, 0)[0, invader]

    def drift(mixes: Array) -> tuple[Array, Array]:
        """Return how the proportions of the invader's entries change, and how fast it grows."""
        points = np.repeat(point[None], len(mixes), axis=0)
        if flow.has_background:
            points *= 1 - rare * mixes.sum(axis=1, keepdims=True)
        points[:, entries] = rare * mixes
        changes = flow.change(points)[:, entries] / rare
        growth = changes @ heads / (mixes @ heads)
        thinning = np.where(heads > 0, growth[:, None], np.maximum(growth, _LEAST_THINNING)[:, None])
        return changes - thinning * mixes, growth

    # A trace of each newcomer, so that all of them have neighbours.
    shares = flow.shares(point) + 1e-3 * rare * faces.mask(reach - residents)
    shares[invader] = rare
    mix = flow.independent(shares)[entries] / rare
    identity = np.eye(len(entries))
    span = 0.5
    for _ in range(_MOST_ITERATIONS):
        mix /= mix @ heads
        nudges = _NUDGE * np.maximum(mix, 1e-6)
        drifts, growths = drift(np.vstack([mix, mix + np.diag(nudges)]))
        if not np.isfinite(drifts).all() or (np.abs(drifts[0]) < 1e-12 * np.maximum(1, mix)).all():
            break
        # Implicit steps of growing length. Too long a one could settle on proportions that do not last.
        jacobian = (drifts[1:] - drifts[0]).T / nudges
        span = min(3 * span, 1e6, 0.5 / max(np.linalg.eigvals(jacobian).real.max(), 1e-9))
        step = np.linalg.solve(identity / span - jacobian, drifts[0])
        mix = np.maximum(mix + step, 0.05 * mix)
    return float(growths[0])
