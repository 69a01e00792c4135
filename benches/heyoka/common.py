"""What the two comparisons share: heyoka's tolerances, and the command that runs our side."""

from functools import cache

import heyoka as hy
from problems import BENCHES


@cache
def tolerances() -> list[float]:
    """The tolerances from 1e-1 to 1e-16 in half decades, loosest first.

    The tolerance sets nothing but the order, so one for each order is enough.
    """
    by_order: dict[int, float] = {}
    for halves in range(2, 33):
        tolerance = 10.0 ** (-halves / 2)
        x = hy.expression("x")
        order = hy.taylor_adaptive([(x, x)], [1.0], tol=tolerance, opt_level=0).order
        by_order.setdefault(order, tolerance)
    return list(by_order.values())


def cargo_run(*selection: str) -> list[str]:
    """The command that runs the selected program, ready for its arguments."""
    manifest = str(BENCHES / "Cargo.toml")
    return ["cargo", "run", "--quiet", "--release", "--manifest-path", manifest, *selection, "--"]
