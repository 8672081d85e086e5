"""The Runge-Kutta methods by which rates of change are integrated."""

from typing import NamedTuple


class RungeKutta(NamedTuple):
    """A Butcher tableau. For du/dt = f(t, u) and a substep of length h, with a in `rows` and b in `weights`,

    kᵢ = f(t + h·Σⱼ aᵢⱼ, u + h·Σⱼ aᵢⱼ·kⱼ),    u(t + h) = u + h·Σᵢ bᵢ·kᵢ.
    """

    rows: tuple[tuple[float, ...], ...]
    weights: tuple[float, ...]
    # The weights of a result of lower order. The difference between the two estimates the error.
    rougher: tuple[float, ...] = ()

    @property
    def cost(self) -> int:
        """The operations that a substep takes for each level, beside its rates."""
        return 2 * sum(weight != 0 for row in (*self.rows, self.weights, self.rougher) for weight in row)


CLASSICAL = RungeKutta(((), (1 / 2,), (0, 1 / 2), (0, 0, 1)), (1 / 6, 1 / 3, 1 / 3, 1 / 6))
# Cash and Karp's, of the fifth order and the fourth.
CASH_KARP = RungeKutta(
    (
        (),
        (1 / 5,),
        (3 / 40, 9 / 40),
        (3 / 10, -9 / 10, 6 / 5),
        (-11 / 54, 5 / 2, -70 / 27, 35 / 27),
        (1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096),
    ),
    (37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771),
    (2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4),
)
