"""Whether a species can invade a theory when rare, and whether it lasts from a given start."""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.theory.destination import Leg, legs
from tui_ppca.theory.equilibria.faces import Face
from tui_ppca.theory.equilibria.invaders import invasion_growth
from tui_ppca.theory.equilibria.points import FixedPoint
from tui_ppca.theory.equilibria.search import Densities, EquilibriumSearch

# A state with a smaller share than this may be on its way out.
_FAINT = 1e-3
# A path this near to a point that holds it, as a share of the largest entry, ends there.
_CAUGHT = 1e-3


def _rest_near(search: EquilibriumSearch, leg: Leg) -> FixedPoint | None:
    """Return the fixed point that a leg has all but reached, if it has."""
    flow = search.flow
    present = search.faces.of(leg.end)
    strong = search.faces.closure(search.faces.of(leg.end, _FAINT * flow.shares(leg.end).max()))
    if leg.is_still:
        face = search.faces.closure(search.faces.of(leg.end, 1e-12))
        return search.describe(face, leg.end * flow.entries_of(search.faces.mask(face)))
    for face in dict.fromkeys([present, strong, frozenset()]):
        if flow.has_background and not face:
            continue
        guess = leg.end * flow.entries_of(search.faces.mask(face))
        for entries in search.equations(face).solve(guess[None]):
            if np.abs(entries - leg.end).max() < _CAUGHT * max(1.0, entries.max()):
                point = search.describe(face, entries)
                if point.holds(present):
                    return point
    return None


def _without(search: EquilibriumSearch, invader: int) -> Array | None:
    """Return the start less the invader and whatever gives rise to it, or None if the background does."""
    flow = search.flow
    residents: Face = frozenset([0] if flow.has_background else [])
    if invader in search.faces.closure(residents):
        return None
    for state in sorted(search.faces.of(search.start)):
        if invader not in search.faces.closure(residents | {state}):
            residents |= {state}
    shares = flow.shares(search.start) * search.faces.mask(residents)
    return flow.point_of(shares[int(flow.has_background) :])


@np.errstate(all="ignore")
def invasion_rate(name: str, model: Model, params: Params, species: int, start: Densities) -> float | None:
    """Return the log of the factor by which a rare species grows in a unit of time.

    It invades the state that the theory reaches from the densities `start` without it. There is no answer if
    that state never comes to rest, or if the species arises in it by itself.
    """
    search = EquilibriumSearch(name, model, params, start)
    invader = species + search.flow.has_background
    residents = _without(search, invader)
    if residents is None:
        return None
    search.start = residents
    for leg in legs(search.flow, residents):
        rest = _rest_near(search, leg)
        if rest is not None:
            growth = invasion_growth(search.faces, rest.entries, rest.face, invader)
            if search.flow.clock:
                return growth * search.flow.clock
            # A finite number for a species that is gone in one step, so that a search for 0 can use it.
            return float(np.log(max(1 + growth, 1e-12)))
        if leg.cycles:
            break
    return None


@np.errstate(all="ignore")
def persists(name: str, model: Model, params: Params, species: int, start: Densities) -> bool:
    """Return whether the theory keeps a species for good, from the densities `start`."""
    search = EquilibriumSearch(name, model, params, start)
    last = None
    for last in legs(search.flow, search.start):
        if last.densities[-1, species] == 0 and not model.extinction.can_return(params, species):
            return False
        rest = _rest_near(search, last)
        if rest is not None:
            return rest.densities[species] > 0
        if last.cycles:
            break
    return last is not None and last.outcome.survivors[species]
