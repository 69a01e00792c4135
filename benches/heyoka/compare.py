"""Times heyoka and the program `tight` in turn, and prints one table of both."""

import subprocess
import sys
from dataclasses import dataclass
from math import inf
from time import perf_counter

import heyoka as hy
import numpy as np
from common import cargo_run, tolerances
from problems import REFERENCES, Problem, error, problems

# The errors are powers of ten, and are named by their digits: 12 stands for 1e-12.
TIGHT = 12
LOOSE = 8
# The two sides take turns this often, so that a slow spell of the machine meets both.
TURNS = 3
SECONDS_PER_TURN = 0.5
# Solves are timed in batches of about this many seconds, as on our side.
BATCH = 1e-4


@dataclass
class Run:
    method: str
    tolerance: float
    error: float
    seconds: float


class Solve:
    """One compiled integrator, with the shortest times seen over the span and over none."""

    def __init__(self, problem: Problem, tolerance: float, fast_math: bool) -> None:
        self.integrator = hy.taylor_adaptive(
            problem.equations, problem.initial, tol=tolerance, fast_math=fast_math, compact_mode=False
        )
        self.method = "fast_math" if fast_math else "default"
        self.tolerance = tolerance
        self.initial = np.array(problem.initial)
        self.end = problem.end
        self.whole = inf
        self.overhead = inf

        outcome = self.integrator.propagate_until(problem.end)[0]
        solved = outcome == hy.taylor_outcome.time_limit
        reference = np.loadtxt(REFERENCES / f"{problem.name}.txt")
        self.error = error(list(self.integrator.state), list(reference)) if solved else inf

    def seconds(self, end: float, solves: int) -> float:
        integrator, state, initial = self.integrator, self.integrator.state, self.initial
        start = perf_counter()
        for _ in range(solves):
            integrator.time = 0.0
            state[:] = initial
            integrator.propagate_until(end)
        return (perf_counter() - start) / solves

    def repeat(self) -> None:
        solves = int(BATCH / self.whole) + 1
        self.whole = min(self.whole, self.seconds(self.end, solves))
        self.overhead = min(self.overhead, self.seconds(0.0, solves))

    def run(self) -> Run:
        return Run(self.method, self.tolerance, self.error, self.whole - self.overhead)


def sweep(problem: Problem) -> list[Solve]:
    """The solves that reach the loose error."""
    print(f"compiling {problem.name} with heyoka", file=sys.stderr)
    solves = [Solve(problem, t, fast) for t in tolerances() for fast in (False, True)]
    return [solve for solve in solves if solve.error <= 10.0**-LOOSE]


def our_runs(problem: Problem) -> list[Run]:
    command = [*cargo_run("--bin", "tight"), problem.name]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
    lines = (line.split() for line in output.stdout.splitlines())
    return [Run(method, *map(float, numbers)) for method, *numbers in lines]


def measure(problem: Problem) -> tuple[list[Run], list[Run]]:
    """Our runs and heyoka's."""
    solves = sweep(problem)
    ours: list[Run] = []
    for _ in range(TURNS):
        ours += our_runs(problem)
        start = perf_counter()
        while perf_counter() - start < SECONDS_PER_TURN:
            for solve in solves:
                solve.repeat()
    return ours, [solve.run() for solve in solves]


def cheapest(runs: list[Run], digits: int) -> Run | None:
    accurate = (run for run in runs if run.error <= 10.0**-digits)
    return min(accurate, key=lambda run: run.seconds, default=None)


def cell(run: Run) -> str:
    return f"{run.seconds * 1e6:.1f} {run.method} | {run.tolerance:.0e}"


def row(name: str, wanted: int, ours: list[Run], theirs: list[Run]) -> str:
    """Compares at the wanted error, or else at the tightest power of ten that both reach."""
    sides = {"ours": ours, "heyoka": theirs}
    note = "; ".join(
        f"1e-{wanted} is out of reach for {side} (least {min((r.error for r in runs), default=inf):.0e})"
        for side, runs in sides.items()
        if cheapest(runs, wanted) is None
    )
    for digits in range(wanted, LOOSE - 1, -1):
        our, their = cheapest(ours, digits), cheapest(theirs, digits)
        if our and their:
            ratio = their.seconds / our.seconds
            return f"| {name} | 1e-{digits} | {cell(our)} | {cell(their)} | {ratio:.2f} | {note} |"
    return f"| {name} | 1e-{wanted} | – | – | – | – | – | {note} |"


def main() -> None:
    rows = []
    for problem in problems():
        ours, theirs = measure(problem)
        rows += [row(problem.name, wanted, ours, theirs) for wanted in (TIGHT, LOOSE)]
    print(f"\n## Against heyoka {hy.__version__}\n")
    print("Microseconds for the cheapest run in double precision that reaches the error.")
    print("heyoka's times leave out its compilation and Python's overhead.\n")
    print("| Problem | Error | Ours | rtol | heyoka | Tolerance | heyoka / ours | Note |")
    print("|---|---|---|---|---|---|---|---|")
    print("\n".join(rows))


if __name__ == "__main__":
    main()
