"""The four standard non-stiff problems, written for heyoka.

Every constant is the double that our models hold, so that a solve in higher precision is a solve of
the same problem.
"""

from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import heyoka as hy

BENCHES = Path(__file__).resolve().parent.parent
REFERENCES = BENCHES / "references" / "extended"

Equations = list[tuple[hy.expression, hy.expression]]


@dataclass(frozen=True)
class Problem:
    name: str
    equations: Equations
    initial: list[float]
    end: float


def lotka() -> Problem:
    x, y = hy.make_vars("x", "y")
    return Problem("lotka", [(x, 1.5 * x - x * y), (y, x * y - 3.0 * y)], [1.0, 1.0], 10.0)


def lorenz(rho: float | hy.expression = 28.0) -> Problem:
    x, y, z = hy.make_vars("x", "y", "z")
    equations = [(x, 10.0 * (y - x)), (y, x * (rho - z) - y), (z, x * y - 8.0 / 3.0 * z)]
    return Problem("lorenz", equations, [1.0, 0.0, 0.0], 10.0)


def arenstorf() -> Problem:
    x, y, vx, vy = hy.make_vars("x", "y", "vx", "vy")
    mu = 0.012277471
    nu = 1.0 - mu
    earth = nu * hy.sum([(x + mu) ** 2, y**2]) ** -1.5
    moon = mu * hy.sum([(x - nu) ** 2, y**2]) ** -1.5
    equations = [
        (x, vx),
        (y, vy),
        (vx, x + 2.0 * vy - earth * (x + mu) - moon * (x - nu)),
        (vy, y - 2.0 * vx - (earth + moon) * y),
    ]
    initial = [0.994, 0.0, 0.0, -2.0015851063790824]
    return Problem("arenstorf", equations, initial, 17.065216560157964)


def pleiades() -> Problem:
    stars = range(7)
    x, y, vx, vy = ([hy.expression(f"{name}{i}") for i in stars] for name in ("x", "y", "vx", "vy"))
    ax: list[list[hy.expression]] = [[] for _ in stars]
    ay: list[list[hy.expression]] = [[] for _ in stars]
    for i, j in combinations(stars, 2):
        gap_x, gap_y = x[j] - x[i], y[j] - y[i]
        inverse_cube = hy.sum([gap_x**2, gap_y**2]) ** -1.5
        for terms, gap in ((ax, gap_x), (ay, gap_y)):
            pull = gap * inverse_cube
            terms[i].append((j + 1.0) * pull)
            terms[j].append(-(i + 1.0) * pull)
    rates = vx + vy + [hy.sum(terms) for terms in ax + ay]
    positions = [3, 3, -1, -3, 2, -2, 2] + [3, -3, 2, 0, 0, -4, 4]
    velocities = [0, 0, 0, 0, 0, 1.75, -1.5] + [0, 0, 0, -1.25, 1, 0, 0]
    initial = [float(value) for value in positions + velocities]
    return Problem("pleiades", list(zip(x + y + vx + vy, rates)), initial, 3.0)


def problems() -> list[Problem]:
    return [lotka(), lorenz(), arenstorf(), pleiades()]


def error(values: list[float], reference: list[float]) -> float:
    """The benchmark's measure of error, with the floor of 1 that all four problems have."""
    return max(abs(y - exact) / (abs(exact) + 1.0) for y, exact in zip(values, reference, strict=True))
