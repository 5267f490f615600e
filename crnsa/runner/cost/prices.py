"""The CPU seconds that counted work stands for.

A price follows from the model alone and never from a clock, so every machine cuts a run into the
same blocks, plans the same audit and gets the same config from `init`. To change the price of an
event, or a block's, changes the numbers for a seed.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from crnsa.formulas.expression import Expr, descendants
from crnsa.formulas.operators import LIBM
from crnsa.network.equations import RateEquations
from crnsa.network.network import Network
from crnsa.simulation.compiled import Solves
from crnsa.simulation.compiler.formulas import whole_exponent
from crnsa.simulation.exact.simulator import InnerLoop

# In additions. Most of the library's functions run one lane at a time.
_OPERATIONS = dict.fromkeys(LIBM, 150) | {"pow": 40, "exp": 20, "log": 20}
SECONDS_AN_OPERATION = 2e-10  # in one lane of a solver
SECONDS_AN_OUTPUT = 2e-8  # to record it
IDLE_LANES = 1.5  # unlike solves that share a register wait for the slowest
_SECONDS_A_FLOAT = 7e-8  # that a scheme holds, to fit it and sum it
_OVER_THE_BEST_CASE = 2  # an engine's own `seconds` are those of full lanes on a fast processor
_RATE_EVALUATIONS = 5  # what the laws cost in a solver's step, whose stages each evaluate them


def operations_in(formulas: Iterable[Expr]) -> int:
    """The cost of evaluating formulas once, in additions. Their constant parts are free."""
    return sum(
        _OPERATIONS.get(node.op, 1)
        for node in descendants(formulas)
        if node.args and not node.is_constant and not (node.op == "pow" and whole_exponent(node))
    )


def price_event(network: Network, loop: InnerLoop) -> float:
    """The seconds of one event of an exact simulation, on a processor without AVX-512.

    The numbers are a fit to timings of published models, from the loop's own best case.
    """
    rates, triggers = [r.rate for r in network.reactions], [e.trigger for e in network.events]
    operations = operations_in(rates + triggers)
    if loop.is_sparse:
        return 1e-9 * (loop.nanoseconds * (1.6 + 0.2 * operations / len(rates)))
    return 1e-9 * (10 + 4.2 * (loop.nanoseconds - 1) + 0.12 * operations)


def price_solver_step(solver: Solves) -> float:
    """The seconds of one step for one parameter vector. The solver's own count of `operations`
    takes every rate law for a small one, so the laws and their derivatives are added."""
    formulas = solver.equations.followed
    laws = _RATE_EVALUATIONS * operations_in(formulas) + _derivatives_in(formulas)
    return (
        1.25 * SECONDS_AN_OPERATION * (solver.operations + laws)
    )  # a quarter more without AVX-512


def price_step(simulations: int, seconds: float, floats: int) -> float:
    """The seconds of one step. Where its simulations are quick, summing them is most of it."""
    return _OVER_THE_BEST_CASE * simulations * seconds + _SECONDS_A_FLOAT * floats


def round_for_blocks(seconds: float) -> float:
    """To a power of two, so that a machine's rounding cannot change how a run is cut up."""
    return 2.0 ** round(math.log2(seconds))


@dataclass(frozen=True)
class SetUpPrices:
    """Of what comes before a model's first simulation. `make first-runs` shows how they hold."""

    reading: float
    building: float  # of a study from its settings
    compiling: float  # of a solver or an exact simulator

    @classmethod
    def of(cls, equations: RateEquations) -> "SetUpPrices":
        """Fitted to timings of curated BioModels. A part is a flow, an operator or a derivative."""
        operators = sum(bool(node.args) for node in descendants(equations.followed))
        parts = len(equations.flows) + operators + _derivatives_in(equations.followed)
        compiling = (
            0.2  # for any kernel
            + 5e-5 * parts
            + 1.7e-3 * min(parts, 1_000)  # so many become code; the rest are walked from tables
            + 0.01 * sum(1 + len(event.assignments) for event in equations.events)
            + 2e-6 * equations.integrated**2  # to order the solver's matrix, which may fill in
        )
        return cls(reading=1.6e-4 * parts, building=4e-5 * parts, compiling=compiling)


def _derivatives_in(formulas: Iterable[Expr]) -> int:
    return sum(len(node.names("state")) for node in descendants(formulas) if node.args)
