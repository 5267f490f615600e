"""All of a study but its output and its method: how the model is read, and what varies."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import NetworkStudy, resolve_study
from crnsa.guide.planning.candidates import Candidate
from crnsa.guide.planning.parameters import NEGATIVE, Parameters, in_differences
from crnsa.guide.planning.scale import Scale
from crnsa.guide.planning.survey import SPREAD
from crnsa.network.model import Model
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

PRECISION = {"mean": 0.02, "variance": 0.05}
SEED = 1
LEAST_SPREAD = 0.05


class OutOfRange(SimulationFailure):
    """A rate turned bad that is sound at the model's own values."""

    def __init__(self, failure: SimulationFailure) -> None:
        super().__init__(str(failure))
        self.status, self.time, self.reaction = failure.status, failure.time, failure.reaction


@dataclass(frozen=True)
class Draft:
    path: Path
    model: Model
    scale: Scale
    parameters: Parameters
    spread: float = SPREAD
    split: list[str] = field(default_factory=list)  # net laws that are marked irreversible
    fixed: dict[str, tuple[float, str]] = field(default_factory=dict)  # each value, and why
    rounds_events: bool = False  # an event sets a fractional count

    def rounds(self, simulator: str) -> bool:
        return simulator == "rtc" and (self.rounds_events or not self.scale.is_whole)

    def study(self, candidate: Candidate, simulator: str) -> NetworkStudy:
        varied = {"distribution": "uniform", "spread": self.spread}
        data: dict[str, Any] = {
            "model": str(self.path),
            "parameters": dict.fromkeys(self.parameters.values, varied)
            | {name: value for name, (value, _) in self.fixed.items()},
            "output": candidate.outputs,
            "simulator": simulator,
            "round_initial_counts": self.rounds(simulator),
            "split": dict.fromkeys(self.split, True),
            "seed": SEED,
        }
        if self.scale.molecules_per_unit:
            data["molecules_per_unit"] = self.scale.molecules_per_unit
        if self.parameters.values:
            data["scheme"] = "polynomial"
        else:
            data["channels"] = True
        return resolve_study(ConfigSource(data), model=self.model)

    def mended(self, study: NetworkStudy, failure: SimulationFailure) -> "Draft | None":
        """With a setting that may avoid a failure, if there is one."""
        if failure.status == Status.BAD_ASSIGNMENT and not self.rounds_events:
            return replace(self, rounds_events=True)
        culprits = [r for r in study.network.reactions if r.id == failure.reaction]
        if isinstance(failure, OutOfRange):
            suspects = in_differences(culprits[0].rate) or self.parameters.values
            return replace(self, parameters=self.parameters.without(suspects, NEGATIVE))
        if culprits and culprits[0].is_net:
            return replace(self, split=[*self.split, culprits[0].id])
        if study.settings.simulator != "rtc" and self.spread / 2 >= LEAST_SPREAD:
            return replace(self, spread=self.spread / 2)
        return None


def precision_under(simulator: str) -> dict[str, float]:
    return {"mean": PRECISION["mean"]} if simulator == "ode" else PRECISION
