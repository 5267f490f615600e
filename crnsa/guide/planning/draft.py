"""All of a study but its output and its method: how the model is read, and what varies."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import NetworkStudy, resolve_study
from crnsa.guide.planning.rules.candidates import Candidate
from crnsa.guide.planning.rules.parameters import Parameters
from crnsa.guide.planning.rules.scale import Scale
from crnsa.guide.planning.survey.time_scales import SPREAD
from crnsa.network.model import Model
from crnsa.simulators import SimulatorKind

SEED = 1
MOST_STEPS = 1_000_000  # that a first config asks for
LEAST_SPREAD = 0.05  # narrower ranges would say little of the model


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

    def rounds(self, simulator: SimulatorKind) -> bool:
        return simulator.gives_samples and (self.rounds_events or not self.scale.is_whole)

    def precision(self, simulator: SimulatorKind) -> dict[str, float]:
        """Enough to rank the leaders. The variance's shares cost far more, and a reaction's share
        is of the mean's table."""
        has_variance = simulator.has_noise and self.parameters.values
        return {"mean": 0.02, "variance": 0.05} if has_variance else {"mean": 0.02}

    def without(self, names: Iterable[str], reason: str) -> "Draft":
        return replace(self, parameters=self.parameters.without(names, reason))

    def resolve(self, candidate: Candidate, simulator: SimulatorKind) -> NetworkStudy:
        varied = {"distribution": "uniform", "spread": self.spread}
        data: dict[str, Any] = {
            "model": str(self.path),
            "parameters": dict.fromkeys(self.parameters.values, varied)
            | {name: value for name, (value, _) in self.fixed.items()},
            "output": candidate.outputs,
            "simulator": simulator.name,
            "round_initial_counts": self.rounds(simulator),
            "split": dict.fromkeys(self.split, True),
            "precision": self.precision(simulator),
            "steps": MOST_STEPS,
            "seed": SEED,
        }
        if self.scale.molecules_per_unit:
            data["molecules_per_unit"] = self.scale.molecules_per_unit
        data |= {"scheme": "polynomial"} if self.parameters.values else {"channels": True}
        return resolve_study(ConfigSource(data), model=self.model)
