"""What every scheme provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from crnsa.diagnostics.diagnostic import Diagnostic
from crnsa.noise import Simulate
from crnsa.schemes.polynomial.surrogate import Surrogate
from crnsa.schemes.question import Question
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.statistics.delta_method import DeltaEstimate
from crnsa.schemes.statistics.moments import ESTIMATORS
from crnsa.schemes.statistics.sums import Sums

Pilot = dict[str, Any]  # plain data, since it is saved with the run


@dataclass(frozen=True)
class Quantity:
    """One quantity of one moment, such as the mean's `sobol_main`, for every output.

    The estimate has shape (output,) or, with `parameters`, (output, parameter). An index has
    labels on its first axis, since the weighted sets of outputs have one too.
    """

    moment: str
    name: str
    estimate: DeltaEstimate
    parameters: Sequence[str | None] | None = None  # a column named None is left out


class Scheme(ABC):
    """A design of simulations, the step, and estimators on it.

    `moment_degree` is r, the degree of the highest moment that the design can estimate. It is
    raised to what the question's moments need.
    """

    purpose = "analysis"  # names the stream that its steps are drawn from
    simulations: int  # in one step
    floats_per_output: int  # roughly how many one step holds at once, which sizes the batches

    def __init__(self, question: Question, moment_degree: int = 1) -> None:
        self.question = question
        needed = [ESTIMATORS[name].degree for name in question.moments if name in ESTIMATORS]
        self.moment_degree = max([moment_degree, *needed])
        self.pilot: Pilot = {}

    @property
    def group_size(self) -> int:
        """How many consecutive steps share their noise, once the pilot has run."""
        return 1

    def draws(self, seed: int, steps: range, purpose: str | None = None) -> Draws:
        return Draws(self.question, seed, purpose or self.purpose, steps)

    def run_pilot(self, simulate: Simulate) -> Pilot:
        """Learn what the steps need to know in advance. A pilot does not depend on the seed,
        so that all runs of a study can be merged."""
        return {}

    @abstractmethod
    def sample(self, simulate: Simulate, draws: Draws) -> Sums:
        """Run some steps, and sum their statistics.

        The names of the tables and of their statistics are part of the saved format.
        """

    @abstractmethod
    def estimates(self, sums: Sums) -> Iterator[Quantity]:
        """Turn the sums of two or more steps into values with σ."""

    def surrogate(self, sums: Sums) -> Surrogate | None:
        return None

    def diagnose(self, quantities: Sequence[Quantity], sums: Sums) -> Iterator[Diagnostic]:
        """Yield what the scheme knows against its own estimates, beyond their doubts."""
        return iter(())
