"""Times the Lorenz ensemble in heyoka's batch mode and in our ensemble in turn, and prints a table."""

import subprocess
import sys
from dataclasses import dataclass
from math import inf
from time import perf_counter

import heyoka as hy
import numpy as np
from common import cargo_run, tolerances
from problems import error, lorenz

ACCURACY = 1e-8
# The two sides take turns this often, so that a slow spell of the machine meets both.
TURNS = 3
ROUNDS_PER_TURN = 3
# The sizes of a batch, in SIMD registers.
REGISTERS = (1, 2, 4)
# So many orders that reach the accuracy are timed, since the lowest need not be the fastest.
ORDERS = 3


@dataclass
class Turn:
    """What our program prints: its own result, and the members with the peers' references."""

    rtol: float
    error: float
    seconds: float
    rhos: np.ndarray
    references: dict[int, list[float]]


def our_turn() -> Turn:
    command = [*cargo_run("--package", "ode-bench-ensembles"), "--for-heyoka"]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    (rtol, median, seconds), *members = ([float(x) for x in line.split()] for line in output.splitlines())
    rhos = np.array([member[0] for member in members])
    references = {index: member[1:] for index, member in enumerate(members) if len(member) > 1}
    return Turn(rtol, median, seconds, rhos, references)


class Batches:
    """One compiled integrator, with the shortest times seen over the span and over none."""

    def __init__(self, members: Turn, size: int, fast_math: bool, tolerance: float) -> None:
        problem = lorenz(rho=hy.par[0])
        self.initial = np.repeat(np.array(problem.initial)[:, np.newaxis], size, axis=1)
        self.integrator = hy.taylor_adaptive_batch(
            problem.equations, self.initial, tol=tolerance, fast_math=fast_math, compact_mode=False
        )
        self.label = f"heyoka, batches of {size}" + (", fast_math" if fast_math else "")
        self.tolerance = tolerance
        self.end = problem.end
        # The last batch is filled up with copies of the last member.
        padded = np.pad(members.rhos, (0, -len(members.rhos) % size), mode="edge")
        self.rhos = padded.reshape(-1, 1, size)
        self.ends = np.empty((len(self.rhos), *self.initial.shape))
        self.whole = inf
        self.overhead = inf

        self.seconds(self.end)
        ends = self.ends.transpose(0, 2, 1).reshape(len(padded), -1)
        errors = [error(list(ends[index]), exact) for index, exact in members.references.items()]
        self.error = sorted(errors)[len(errors) // 2] if np.isfinite(ends).all() else inf

    def seconds(self, end: float) -> float:
        integrator, initial = self.integrator, self.initial
        state, parameters = integrator.state, integrator.pars
        start = perf_counter()
        for rhos, ends in zip(self.rhos, self.ends):
            integrator.set_time(0.0)
            state[:] = initial
            parameters[:] = rhos
            integrator.propagate_until(end)
            ends[:] = state
        return perf_counter() - start

    def repeat(self) -> None:
        self.whole = min(self.whole, self.seconds(self.end))
        self.overhead = min(self.overhead, self.seconds(0.0))


def sweep(members: Turn, size: int, fast_math: bool) -> list[Batches]:
    """The lowest orders that reach the accuracy."""
    accurate: list[Batches] = []
    # No tolerance is tried that is far too loose, since its low order takes very many steps.
    for tolerance in (t for t in tolerances() if t <= 1e4 * ACCURACY):
        batches = Batches(members, size, fast_math, tolerance)
        if batches.error <= ACCURACY:
            accurate.append(batches)
        if len(accurate) == ORDERS:
            break
    return accurate


def main() -> None:
    ours = our_turn()
    print("compiling the Lorenz ensemble with heyoka", file=sys.stderr)
    sizes = [registers * hy.recommended_simd_size() for registers in REGISTERS]
    sweeps = [sweep(ours, size, fast_math) for size in sizes for fast_math in (False, True)]
    seconds = inf
    for _ in range(TURNS):
        seconds = min(seconds, our_turn().seconds)
        for _ in range(ROUNDS_PER_TURN):
            for accurate in sweeps:
                for batches in accurate:
                    batches.repeat()

    def net(batches: Batches) -> float:
        return batches.whole - batches.overhead

    print(f"\n## An ensemble against heyoka {hy.__version__}\n")
    print(f"{len(ours.rhos):,} Lorenz members to a median error of 1e-8 on one thread.")
    print("heyoka's times leave out its compilation and Python's overhead.\n")
    print("| Solver | Tolerance | Median error | ms | Overhead left out, ms | This / ours |")
    print("|---|---|---|---|---|---|")
    print(f"| ours Auto | {ours.rtol:.0e} | {ours.error:.0e} | {seconds * 1e3:.1f} | – | 1.00 |")
    for best in sorted((min(accurate, key=net) for accurate in sweeps if accurate), key=net):
        times = f"{net(best) * 1e3:.1f} | {best.overhead * 1e3:.1f} | {net(best) / seconds:.2f}"
        print(f"| {best.label} | {best.tolerance:.0e} | {best.error:.0e} | {times} |")


if __name__ == "__main__":
    main()
