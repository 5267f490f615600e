"""Simulations a CPU second of the whole `crnsa run`, over the fastest peer's."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import crnsa
from benchmarks import measure
from benchmarks.export import export
from benchmarks.measure import Setting, markdown
from benchmarks.turns import Peer, PeerFailed, Run, in_turns
from crnsa.config.reading.source import read_source
from crnsa.network.building.build import NetworkBuilder
from crnsa.network.building.builder import BuildOptions
from crnsa.runner.preparation import load_study
from crnsa.sbml.reader import read_model
from crnsa.schemes.sampling.draws import Draws
from validation import references

PEERS = (
    *("bngsim", "bngsim-compiled", "rebop", "rebop-sparse", "rebop-rebuilt"),
    *("roadrunner", "copasi", "copasi-nrm", "bioscrape"),
)
ROWS = 10_000  # parameter vectors, which a peer takes in turn
TRIAL_SECONDS = 0.3
FINALISTS = 2  # the fastest in their trials; bngsim goes on in any case


class Study(NamedTuple):
    file: str
    output: str
    time: float
    seconds: float  # of CPU, for our run
    peers: Sequence[str] = PEERS


PUBLISHED = {
    "repressilator": Study("BIOMD0000000012_repressilator.xml", "PX", 100, 12),
    "Vilar": Study("BIOMD0000000035_vilar.xml", "R", 10, 12),
    "p53": Study("BIOMD0000000188_proctor_p53_atm.xml", "p53", 4000, 12),
    "multistate": Study("bng_multistate.xml", "S9", 10, 12),
    "heat shock": Study("stochkit_hsr.xml", "S16", 0.3, 12),
    "multisite2": Study("bng_multisite2.xml", "S3", 0.3, 20),
    "egfr_net": Study("bng_egfr_net.xml", "S9", 0.1, 40),
    # Up to time 0.1, nearly every event is one binding. The other peers are far behind there.
    "egfr_net, to time 3": Study("bng_egfr_net.xml", "S9", 3, 40, ("bngsim", "rebop-sparse")),
}
HEADER = (
    *("Model", "Reactions", "crnsa, a second", "Fastest peer", "Ratio", "Ratio to bngsim"),
    *("ns an event", "Outside the simulator"),
)


def scores(report: dict[str, Any], ours: crnsa.Result) -> tuple[float, float]:
    """How far a peer's mean and variance are from ours, in σ."""
    (mean, a), (variance, b) = (ours.arrays(q) for q in ("average", "output_variance"))
    n, spread = report["runs"], max(0, report["fourth"] - report["variance"] ** 2)
    return (
        float(report["mean"] - mean) / math.sqrt(a**2 + variance / n),
        float(report["variance"] - variance) / math.sqrt(b**2 + spread / n),
    )


def _finalists(
    stack: contextlib.ExitStack, setting: Setting, names: Sequence[str], ours: crnsa.Result
) -> list[Peer]:
    """The peers worth timing at length, of those whose mean is within 4σ of ours."""
    correct = []
    for name in names:
        peer = stack.enter_context(Peer(setting, name))
        try:
            report = peer.take_turn(TRIAL_SECONDS)
        except PeerFailed:
            measure.say(f"{name} refuses the model, fails or takes too long")
            continue
        score, _ = scores(report | {"runs": min(report["runs"], ROWS)}, ours)
        measure.say(f"{name}: {peer.per_second:,.4g} a second; its mean is off by {score:+.1f}σ")
        if abs(score) < 4:
            correct.append(peer)
    if not correct:
        raise SystemExit(f"No peer runs the model in {setting.peer_python}.")
    correct.sort(key=lambda peer: -peer.per_second)
    return correct[:FINALISTS] + [peer for peer in correct[FINALISTS:] if peer.name == "bngsim"]


def _figure(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.10g}"


def _row(
    setting: Setting,
    config: Path,
    for_peers: Path,
    names: Sequence[str],
    options: Sequence[object] = (),
) -> list[object]:
    """The peers simulate the study `for_peers`, with fresh parameters if it has any."""
    study = load_study(read_source(for_peers), for_simulate=True)
    rows = np.empty((0, 0))
    if study.network.parameters:
        rows = Draws(study.question, 1, "peers", range(ROWS)).parameters(1)[:, 0]
    (output,), ((_, time),) = study.network.outputs, study.coordinates.points
    (species,) = output.names("state")
    export(study.network, rows, species, time, setting.folder)
    ours = crnsa.simulate(for_peers, ROWS if rows.size else 40, jobs=1)
    with contextlib.ExitStack() as stack:
        peers = _finalists(stack, setting, names, ours)
        checkouts = [None, setting.baseline] if setting.baseline else [None]
        runs = [stack.enter_context(Run(config, *options, checkout=c)) for c in checkouts]
        in_turns(runs, peers)
    speed, best = runs[0].per_second, max(peers, key=lambda peer: peer.per_second)
    bngsim = [peer.per_second for peer in peers if peer.name == "bngsim"]
    inner = measure.inside(config, 0.7)
    return [
        f"{len(study.model.reactions):,}",
        _figure(speed),
        f"{_figure(best.per_second)} ({best.name} {best.report['version']})",
        f"{speed / best.per_second:.1f}",
        f"{speed / bngsim[0]:.1f}" if bngsim else "",
        f"{inner.nanoseconds_an_event:.1f}",
        f"{inner.outside_the_simulator:.0%}",
        *(f"{speed / baseline.per_second:.2f}" for baseline in runs[1:]),
    ]


def _header(setting: Setting) -> Sequence[str]:
    return HEADER + ("Ratio to the baseline",) * bool(setting.baseline)


def thesis(setting: Setting) -> Iterator[str]:
    def row(name: str) -> list[object]:
        return [
            name.upper(),
            *_row(setting, references.config(name), references.config(name), PEERS),
        ]

    yield from markdown(_header(setting), map(row, references.MODELS))


def published(setting: Setting) -> Iterator[str]:
    def row(name: str) -> list[object]:
        study = PUBLISHED[name]
        path = setting.published_file(study.file)
        builder = NetworkBuilder(read_model(path), BuildOptions())
        builder.build([])
        rates = builder.used - builder.counting - builder.model.compartments
        # A narrow spread keeps our trajectories as long as the peers' are at fixed parameters.
        varied = [k for k, value in builder.model.values.items() if k in rates and value][:4]
        spreads = {k: {"distribution": "uniform", "spread": 0.05} for k in varied}
        plain = {"model": path, "output": {"species": study.output, "time": study.time}}
        fixed = measure.written(setting.folder, "fixed", plain)
        config = measure.written(setting.folder, "published", plain | {"parameters": spreads})
        steps = round(study.seconds / measure.inside(config, 0.3).seconds_a_step)
        return [name, *_row(setting, config, fixed, study.peers, ("--steps", steps))]

    yield from markdown(_header(setting), map(row, PUBLISHED))
