"""Whether a species can invade a theory when rare, and which species last from a given start."""

from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.theory.destination import trajectory
from tui_ppca.theory.equilibria.communities import Community
from tui_ppca.theory.equilibria.modes import Growth, invasion_growth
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
    is_resident = search.communities.mask(residents)
    if not flow.has_background:
        return np.asarray(search.start * is_resident)
    return flow.point_of((flow.shares(search.start) * is_resident)[1:])


@np.errstate(all="ignore")
def invasion_rate(name: str, model: Model, params: Params, species: int, start: Densities) -> Growth | None:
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
    for segment, rest in trajectory(search):
        if rest is None:
            continue
        if not segment.truly_ends_at(rest):
            return None
        rate, error = invasion_growth(search.communities, rest.variables, rest.community, invader)
        if search.flow.fastest_rate:
            return Growth(rate * search.flow.fastest_rate, error * search.flow.fastest_rate)
        return Growth(float(np.log1p(max(rate, -1))), error)
    return None


class LongRun(NamedTuple):
    """Which species a theory keeps for good, and whether it swings for ever."""

    survivors: tuple[bool, ...]
    cycles: bool = False


@np.errstate(all="ignore")
def long_run(name: str, model: Model, params: Params, start: Densities) -> LongRun | None:
    """Return what becomes of a theory from the densities `start`, or None if it cannot be followed so far."""
    search = EquilibriumSearch(name, model, params, start)
    last = None
    for last, rest in trajectory(search):
        if rest is not None:
            # A state that got too rare to follow, and that grows here when it is rare, has not died out.
            returning = {state for state in last.underflowed if not rest.resists(frozenset([state]))}
            if not last.truly_ends_at(rest) and returning != last.underflowed:
                return None
            first = int(search.flow.has_background)
            states = range(first, first + search.flow.species)
            return LongRun(
                tuple(rest.densities[state - first] != 0 or state in returning for state in states)
            )
    if last is None or not (last.is_long or last.cycles):
        return None
    return LongRun(last.outcome.survivors, last.cycles or last.is_growing)
