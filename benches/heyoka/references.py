"""Computes the end states of the standard problems in quadruple precision."""

import sys

import heyoka as hy
import numpy as np
from problems import REFERENCES, Problem, error, problems

TOLERANCE = 1e-30
CHECK_TOLERANCE = 1e-24
AGREEMENT = 1e-15


def end_state(problem: Problem, tolerance: float) -> list[float]:
    real = hy.real128
    initial = np.array([real(value) for value in problem.initial])
    integrator = hy.taylor_adaptive(
        problem.equations, initial, fp_type=real, tol=real(tolerance), compact_mode=True
    )
    outcome = integrator.propagate_until(real(problem.end))[0]
    if outcome != hy.taylor_outcome.time_limit:
        sys.exit(f"heyoka did not solve {problem.name}: {outcome}")
    return [float(value) for value in integrator.state]


def main() -> None:
    for problem in problems():
        reference = end_state(problem, TOLERANCE)
        gap = error(end_state(problem, CHECK_TOLERANCE), reference)
        origin = (
            f"heyoka {hy.__version__} in quadruple precision at tolerance {TOLERANCE:.0e}; "
            f"at {CHECK_TOLERANCE:.0e} the rounded values differ by {gap:.0e}"
        )
        if not gap <= AGREEMENT:
            sys.exit(f"no reference for {problem.name}: {origin}")
        print(f"{problem.name}: {origin}", file=sys.stderr)
        values = "".join(f"{value!r}\n" for value in reference)
        (REFERENCES / f"{problem.name}.txt").write_text(f"# {origin}\n{values}")


if __name__ == "__main__":
    main()
