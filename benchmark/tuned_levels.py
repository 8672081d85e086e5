"""Hosts and parasitoids, and plankton, each as an expert would write that one model in numba.

Planes have a rim of ghost cells, so every inner loop is vector code. No arithmetic is fused or reordered, and
exp is a series, so that the results are the same on every processor, as ours are.
"""

import math

import numpy as np
from numba import njit

_INVERSE_FACTORIALS = tuple(1 / math.factorial(n) for n in range(13, -1, -1))


@njit
def _fill_ghosts(plane):
    height, width = plane.shape
    for row in range(1, height - 1):
        plane[row, 0] = plane[row, width - 2]
        plane[row, width - 1] = plane[row, 1]
    for column in range(width):
        plane[0, column] = plane[height - 2, column]
        plane[height - 1, column] = plane[1, column]


@njit(error_model="numpy")
def _breed(hosts, wasps, growth, bred_hosts, bred_wasps, exponents):
    """Use exp(−w) = 2ᵏ·exp(r), with 2ᵏ put together from its bits."""
    for at in range(len(hosts)):
        k = np.rint(min(wasps[at], 700.0) * -1.4426950408889634)
        r = -wasps[at] - k * 0.6931471803691238 - k * 1.9082149292705877e-10
        series = 0.0
        for coefficient in _INVERSE_FACTORIALS:
            series = series * r + coefficient
        bred_wasps[at] = series
        exponents[at] = (np.int64(np.int32(k)) + 1023) << 52
    scales = exponents.view(np.float64)
    for at in range(len(hosts)):
        escape = bred_wasps[at] * scales[at]
        bred_hosts[at] = growth * hosts[at] * escape
        bred_wasps[at] = hosts[at] * (1 - escape)


@njit(error_model="numpy")
def _spread(plane, share, result):
    for row in range(len(result)):
        north, middle, south, out = plane[row], plane[row + 1], plane[row + 2], result[row]
        for at in range(len(out)):
            sides = (north[at] + middle[at] + south[at]) + (north[at + 2] + middle[at + 2] + south[at + 2])
            own = middle[at + 1]
            out[at] = own + share * ((sides + north[at + 1] + south[at + 1]) / 8 - own)


@njit(error_model="numpy")
def host_parasitoid(cells, steps):
    """Step [host, wasp] in place, with growth 2, roam 1 and fly 0.89."""
    _, height, width = cells.shape
    hosts = np.empty((height + 2, width + 2))
    wasps = np.empty_like(hosts)
    exponents = np.empty(width, np.int64)
    for _ in range(steps):
        for row in range(height):
            _breed(cells[0, row], cells[1, row], 2.0, hosts[row + 1, 1:], wasps[row + 1, 1:], exponents)
        _fill_ghosts(hosts)
        _fill_ghosts(wasps)
        _spread(hosts, 1.0, cells[0])
        _spread(wasps, 0.89, cells[1])


@njit(error_model="numpy")
def _slopes(planes, row, prey_slopes, predator_slopes):
    prey_north, prey, prey_south = planes[0, row - 1], planes[0, row], planes[0, row + 1]
    north, predators, south = planes[1, row - 1], planes[1, row], planes[1, row + 1]
    for at in range(len(prey_slopes)):
        u, v = prey[at + 1], predators[at + 1]
        eaten = u * v / (u + 0.4)
        around = prey_north[at + 1] + prey_south[at + 1] + prey[at] + prey[at + 2]
        prey_slopes[at] = u * (1 - u) - eaten + (around - 4 * u)
        around = north[at + 1] + south[at + 1] + predators[at] + predators[at + 2]
        predator_slopes[at] = 2 * eaten - 0.6 * v + (around - 4 * v)


@njit(error_model="numpy")
def _move(result, start, span, slopes):
    for at in range(len(slopes)):
        result[at] = start[at] + span * slopes[at]


@njit(error_model="numpy")
def _gather(total, weight, slopes):
    for at in range(len(slopes)):
        total[at] += weight * slopes[at]


@njit(error_model="numpy")
def _stage(source, start, total, trial, weight, span, slopes):
    """Add the weighted slopes at `source` to `total`, and unless `span` is 0 make the next trial."""
    _fill_ghosts(source[0])
    _fill_ghosts(source[1])
    for row in range(1, source.shape[1] - 1):
        _slopes(source, row, slopes[0], slopes[1])
        for level in range(2):
            if source is start:
                _move(total[level, row, 1:], start[level, row, 1:], weight, slopes[level])
            else:
                _gather(total[level, row, 1:], weight, slopes[level])
            if span:
                _move(trial[level, row, 1:], start[level, row, 1:], span, slopes[level])


@njit(error_model="numpy")
def plankton(cells, steps):
    """Step [prey, predator] in place, with alpha 0.4, by five classical Runge-Kutta substeps to a step."""
    _, height, width = cells.shape
    start, total, one, other = np.zeros((4, 2, height + 2, width + 2))
    start[:, 1:-1, 1:-1] = cells
    slopes = np.empty((2, width))
    h = 0.2
    for _ in range(5 * steps):
        _stage(start, start, total, one, h / 6, h / 2, slopes)
        _stage(one, start, total, other, h / 3, h / 2, slopes)
        _stage(other, start, total, one, h / 3, h, slopes)
        _stage(one, start, total, other, h / 6, 0.0, slopes)
        start, total = total, start
    cells[:] = start[:, 1:-1, 1:-1]
