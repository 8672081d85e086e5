"""Whether a species can invade a theory when rare, and whether it lasts from a given start."""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.theory.destination import trajectory
from tui_ppca.theory.equilibria.communities import Community, invasion_growth
from tui_ppca.theory.equilibria.search import Densities, EquilibriumSearch


def _without(search: EquilibriumSearch, invader: int) -> Array | None:
    """Return the start less the invader and whatever gives rise to it, or None if the background does."""
    flow = search.flow
    residents: Community = frozenset([0] if flow.has_background else [])
    if invader in search.communities.reachable(residents):
        return None
    for state in sorted(search.communities.of(search.start)):
        if invader not in search.communities.reachable(residents | {state}):
            residents |= {state}
    shares = flow.shares(search.start) * search.communities.mask(residents)
    return flow.point_of(shares[int(flow.has_background) :])


@np.errstate(all="ignore")
def invasion_rate(name: str, model: Model, params: Params, species: int, start: Densities) -> float | None:
    """Return the log of the factor by which a rare species grows in a unit of time.

    With g from `invasion_growth`, that is g times the fastest rate or, for a map, ln(1 + g).
    It invades the state that the theory reaches from the densities `start` without it. There is no answer if
    that state never comes to rest, or if the species arises in it by itself.
    """
    search = EquilibriumSearch(name, model, params, start)
    invader = species + search.flow.has_background
    residents = _without(search, invader)
    if residents is None:
        return None
    search.start = residents
    for _, rest in trajectory(search):
        if rest is not None:
            growth = invasion_growth(search.communities, rest.variables, rest.community, invader)
            if search.flow.fastest_rate:
                return growth * search.flow.fastest_rate
            # A finite number for a species that is gone in one step, so that a search for 0 can use it.
            return float(np.log(max(1 + growth, 1e-12)))
    return None


@np.errstate(all="ignore")
def persists(name: str, model: Model, params: Params, species: int, start: Densities) -> bool:
    """Return whether the theory keeps a species for good, from the densities `start`."""
    search = EquilibriumSearch(name, model, params, start)
    last = None
    for last, rest in trajectory(search):
        if species in model.extinction.lost(params, last.densities[-1]):
            return False
        if rest is not None:
            return rest.densities[species] > 0
    return last is not None and last.outcome.survivors[species]
