"""Every simulator by name, with its traits. Other code asks for a trait, and never for a name.

To add one, `register` a `SimulatorKind`. It can then be chosen in a config and on the command line.
If it has an `approximation`, every run is audited and every report says what it is.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from crnsa.errors import listing
from crnsa.network.statistics import KINDS
from crnsa.noise import OutputForm
from crnsa.simulation.compiled import Compiled
from crnsa.simulation.continuous.solver import Solver, SolverAtTolerance
from crnsa.simulation.exact.simulator import ExactSimulator
from crnsa.simulation.recipe import Recipe


@dataclass(frozen=True)
class SimulatorKind:
    name: str
    gives: OutputForm  # samples come from a Network, and moments from the RateEquations
    compile: Callable[[Recipe], Compiled]
    # These two are empty for an exact simulator.
    approximation: str = ""  # what it is called, as in "These come from …"
    explanation: str = ""  # follows "Simulator … is an approximation:"
    # Why it cannot give `channels`, a `histogram` or some statistic, with the way out.
    refusals: Mapping[str, str] = field(default_factory=dict)
    unused_keys: tuple[str, ...] = ()  # of a config; they serve only its audit

    @property
    def is_exact(self) -> bool:
        return not self.approximation

    @property
    def gives_samples(self) -> bool:
        return self.gives is OutputForm.SAMPLES

    @property
    def has_noise(self) -> bool:
        return self.gives is not OutputForm.MEAN


SIMULATORS: dict[str, SimulatorKind] = {}


def register(kind: SimulatorKind) -> SimulatorKind:
    SIMULATORS[kind.name] = kind
    return kind


def _exact_method(method: str) -> Callable[[Recipe], Compiled]:
    return lambda recipe: ExactSimulator(
        recipe.network, method, recipe.kernel_points, recipe.max_events, tolerance=recipe.tolerance
    )


def _solver(recipe: Recipe) -> Compiled:
    with_noise = recipe.gives is OutputForm.MOMENTS
    solver = Solver(
        recipe.equations,
        recipe.kernel_points,
        recipe.max_events,
        with_noise,
        recipe.by_reaction,
        is_rough=recipe.is_rough,
    )
    return SolverAtTolerance(solver, recipe.tolerance)


RTC = register(SimulatorKind("rtc", OutputForm.SAMPLES, _exact_method("rtc")))

GD = register(
    SimulatorKind(
        "gd",
        OutputForm.SAMPLES,
        _exact_method("gd"),
        refusals={
            "channels": "`channels` needs `simulator: rtc`, which gives each reaction its own "
            "noise. Under gd all reactions draw on one sequence, so no part of it belongs to one "
            "of them."
        },
    )
)

# The linear noise approximation defines the variance of these.
_LNA_STATISTICS = ("max", "min", "average", "integral", "first_time", "firings")
LNA = register(
    SimulatorKind(
        "lna",
        OutputForm.MOMENTS,
        _solver,
        approximation="the linear noise approximation",
        explanation="normal noise around the rate equations' solution.",
        refusals={
            "histogram": "simulator lna gives a mean and a variance, and so no `histogram`. "
            "Use rtc.",
            **{
                statistic: f"simulator lna does not define the variance of `{statistic}`, only of "
                f"{listing(_LNA_STATISTICS)}. Use rtc, or ode for the mean."
                for statistic in KINDS
                if statistic not in _LNA_STATISTICS
            },
        },
        unused_keys=("round_initial_counts", "reaction_order"),
    )
)

ODE = register(
    SimulatorKind(
        "ode",
        OutputForm.MEAN,
        _solver,
        approximation="the rate equations, an approximation without noise",
        explanation="it solves the rate equations, which have no noise. So there are indices of "
        "the mean only.",
        refusals={
            "channels": "simulator ode has no noise to share among the reactions. Use lna or rtc."
        },
        unused_keys=("round_initial_counts", "reaction_order", "split"),
    )
)
