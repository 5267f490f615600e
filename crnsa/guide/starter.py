"""`crnsa init`: a commented config for a model, which runs as it stands."""

import dataclasses
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path

from crnsa.errors import InputError
from crnsa.guide.pilot import Glimpse, glimpse
from crnsa.network.build import NetworkBuilder, Reading
from crnsa.network.inspection import FractionalCount, Inspection
from crnsa.network.model import Model
from crnsa.network.network import Network
from crnsa.network.sbml import read_model
from crnsa.report.document import printable
from crnsa.simulation.failures import Failure

_MOST_PARAMETERS = 20  # more are listed, but commented out
_MOST_MOLECULES = 1e7
_TYPICAL_COUNT = 1000
_CPU_SECONDS = 30


def starter_config(path: Path) -> tuple[str, list[str]]:
    """The config, and the notices about how the model was read."""
    model = read_model(path)
    try:
        reading, guesses = _units(model)
        reading, builder, seen = _runnable(model, reading)
    except Failure as failure:
        raise InputError(f"{path} cannot be simulated at its own values: {failure}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    names = _parameters(model, builder)
    per_step = 8 * (1 + min(len(names), _MOST_PARAMETERS)) * seen.seconds
    steps = int(min(100_000, max(100, float(f"{_CPU_SECONDS / per_step:.0e}"))))
    lines = [
        f"# crnsa config for {_comment(model.name)}",
        "# Values marked as guesses are starting points: replace them with what you know.",
        f"model: {_quoted(str(path))}  # relative to this file",
        "",
        *guesses,
        *_split_lines(reading),
        *_parameter_lines(model, builder, names),
        "",
        "output:",
        f"  {'species' if seen.species in model.species else 'formula'}: {_quoted(seen.species)}"
        f"  # a guess: it varied most in a pilot{_named(model, seen.species)}",
        f"  time: {seen.time:g}  # a guess: {seen.reason}",
        "",
        "scheme: SVar  # indices of the mean and of the variance",
        f"steps: {steps}  # four times as many halve σ",
        "seed: 1",
    ]
    return "\n".join(lines) + "\n", builder.notices


def _comment(text: str) -> str:
    return printable(text)[:80]


def _quoted(text: str) -> str:
    is_plain = re.fullmatch(r"[\w./][\w./-]*", text) and not re.fullmatch(
        r"(?i)y|n|yes|no|on|off|true|false|null|[\d.].*", text.replace("../", "a")
    )
    return text if is_plain else json.dumps(text, ensure_ascii=not text.isprintable())


def _named(model: Model, name: str) -> str:
    return f"; {_comment(model.labels[name])}" if name in model.labels else ""


def _units(model: Model) -> tuple[Reading, list[str]]:
    """Amounts that are not counts need a scale, or rounding, or both."""
    network = NetworkBuilder(model, Reading()).build([])
    if not network.variables:
        raise InputError("nothing in the model changes: it has no reactions or events.")
    if _is_whole(network):
        is_counted = model.substance_unit == 1 or all(s.is_amount for s in model.species.values())
        hint = [
            "# A guess: the model's amounts are molecule counts. If they are concentrations or",
            "# moles, say how many molecules one unit is; that sets the size of the noise.",
            "# molecules_per_unit: 100",
            "",
        ]
        return Reading(), [] if is_counted else hint
    largest = max(v.initial.value for v in network.variables if v.is_count)
    scale, unit, lines = 1.0, model.substance_unit or 1.0, []
    if largest > 0 and not 20 <= largest <= _MOST_MOLECULES:
        if unit > 1 and 10 <= largest * unit <= _MOST_MOLECULES:
            scale, why = unit, "the model's declared unit of substance"
        else:
            scale = 10.0 ** round(math.log10(_TYPICAL_COUNT / largest))
            why = f"it makes the largest initial count {largest * scale:.0f}"
        lines += [
            "# The model's amounts are not molecule counts. This scale sets the size of the noise.",
            f"molecules_per_unit: {scale:.9g}  # a guess: {why}",
        ]
    reading = Reading(molecules_per_unit=float(f"{scale:.9g}"))
    if not _is_whole(NetworkBuilder(model, reading).build([])):
        reading = dataclasses.replace(reading, round_initial_counts=True)
        lines.append("round_initial_counts: true  # a guess: some initial counts are fractional")
    return reading, [*lines, ""]


def _is_whole(network: Network) -> bool:
    try:
        Inspection(network, {}).notices()
    except FractionalCount:
        return False
    except InputError:
        if min(v.initial.value for v in network.variables if v.is_count) >= 0:
            return False  # too many molecules, which a scale mends
        raise
    return True


def _runnable(model: Model, reading: Reading) -> tuple[Reading, NetworkBuilder, Glimpse]:
    """Split net laws that are marked irreversible but turn out to run backwards."""
    while True:
        builder = NetworkBuilder(model, reading)
        network = builder.build([])
        try:
            return reading, builder, glimpse(network)
        except Failure as failure:
            net = [r.id for r in network.reactions if r.is_net]
            if failure.reaction not in net:
                raise
            reading = dataclasses.replace(
                reading, split={**reading.split, **dict.fromkeys(net, True)}
            )


def _split_lines(reading: Reading) -> Iterator[str]:
    if reading.split:
        yield "split:  # a guess: these are marked irreversible, but their laws are net rates"
        yield from (f"  {_quoted(name)}: true" for name in reading.split)
        yield ""


def _parameters(model: Model, builder: NetworkBuilder) -> list[str]:
    """Those that reach a rate or an event, and that can vary without spoiling a count."""
    varying = builder.used - builder.counting - model.compartments
    return [name for name, x in model.values.items() if name in varying and x and math.isfinite(x)]


def _parameter_lines(model: Model, builder: NetworkBuilder, names: list[str]) -> Iterator[str]:
    if not names:
        yield "# No rate has a parameter to vary, so this asks which reactions make the noise."
        yield "channels: true"
        return
    yield "parameters:  # a guess: each within ±20% of the model's value"
    for i, name in enumerate(names):
        if i == _MOST_PARAMETERS:
            yield "  # Left out to keep the first run short; each adds 8 simulations a step."
        yield (
            f"  {'# ' * (i >= _MOST_PARAMETERS)}{_quoted(name)}: "
            f"{{distribution: uniform, spread: 0.2}}"
            f"  # {builder.initial_value(name):.6g}{_named(model, name)}"
        )
