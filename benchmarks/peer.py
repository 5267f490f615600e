"""Time another simulator on a network that export.py wrote. Runs in the peers' environment.

    python peer.py PEER FOLDER

For each line of its input, it simulates for that many CPU seconds, and answers with one line of
JSON about all its trajectories so far. Set-up is not timed, and each peer is driven the fastest way
found, often below its documented interface: both favour the peer.
"""

import gc
import itertools
import json
import os
import signal
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np

PATIENCE = 20  # CPU seconds, for setting up or to finish a turn

Model = dict[str, Any]
# The parameters and the initial counts that vary, and a seed → the output of one trajectory.
Run = Callable[[dict[str, float], dict[str, int], int], float]


def rebop_run(model: Model, sparse: bool = False, rebuilds: bool = False) -> Run:
    """The Rust core, without the wrapper that builds an xarray for every trajectory. Mass action
    is fast only with a number for its constant, so it can pay to build the system each time."""
    import rebop

    if model["has_events"] or (rebuilds and not model["parameters"]):
        sys.exit("does not apply")
    core_type, output, end = type(rebop.Gillespie().gillespie), model["output"], model["time"]
    wanted, reactions = (
        [output],
        [(r["constant"], r["rate"], *r["sides"]) for r in model["reactions"]],
    )

    def built(numbers: dict[str, float]) -> Any:
        core = core_type()
        for constant, rate, left, right in reactions:
            law = constant if isinstance(constant, float) else numbers.get(constant, rate)
            core.add_reaction(law, left, right)
        core.set_init(model["initial"])
        return core

    kept = built({})

    def run(parameters: dict[str, float], counts: dict[str, int], seed: int) -> float:
        core = built(parameters) if rebuilds else kept
        if counts:
            core.set_init(model["initial"] | counts)
        found = core.run(end, 1, params=parameters, seed=seed, sparse=sparse, var_names=wanted)
        return found[1][output][-1]

    return run


def bngsim_run(model: Model, compiles_all: bool = False) -> Run:
    """The C++ core, with its faster generator. It compiles the rates of a small mass-action network
    if there is a C compiler, and can be made to do that for a large one."""
    os.environ["BNGSIM_SSA_FAST_RNG"] = "1"
    if compiles_all:
        os.environ |= {"BNGSIM_SSA_RECOMPUTE_ALL": "1", "BNGSIM_SSA_PROP_CC": "1"}
    import bngsim
    from bngsim._bngsim_core import TimeSpec

    network = bngsim.Model.from_sbml_string(model["sbml"])
    simulator = bngsim.Simulator(network, method="ssa")
    simulator.run((0, model["time"]), 2, seed=1)  # which also tells the core of switching times
    core, engine, times = network._core, simulator._sim, TimeSpec()
    times.t_start, times.t_end, times.n_points = 0, model["time"], 2
    column = list(network.species_names).index(model["output"])

    def run(parameters: dict[str, float], counts: dict[str, int], seed: int) -> float:
        if parameters:
            core.set_params(parameters)
        core.reset()
        for name, count in counts.items():
            core.set_concentration(name, count)
        return engine.run(times, seed).species_data[-1, column]

    return run


def roadrunner_run(model: Model) -> Run:
    import roadrunner

    runner = roadrunner.RoadRunner(model["sbml"])
    runner.setIntegrator("gillespie")
    integrator = runner.getIntegrator()
    integrator.setValue("variable_step_size", False)
    integrator.setValue("seed", 1)
    runner.timeCourseSelections = [model["output"]]
    # It looks at triggers only between reactions, so stop it at each switching time.
    times, compiled = [0, *model["switches"], model["time"]], runner.model
    runner.simulate(times=times)
    runner.reset()
    start, species = compiled.getFloatingSpeciesAmounts(), compiled.getFloatingSpeciesIds()

    def with_events(parameters: dict[str, float], counts: dict[str, int], seed: int) -> float:
        runner.resetAll()
        for name, value in (parameters | counts).items():
            runner[name] = value
        return runner.simulate(times=times)[-1, 0]

    def run(parameters: dict[str, float], counts: dict[str, int], seed: int) -> float:
        if parameters:  # they come first, in this order
            compiled.setGlobalParameterValues(np.fromiter(parameters.values(), float))
        for name, count in counts.items():
            start[species.index(name)] = count
        compiled.setFloatingSpeciesAmounts(start)
        runner.oneStep(0, model["time"])
        return compiled.getValue(model["output"])

    return with_events if model["has_events"] else run


def roadrunner_ode_run(model: Model) -> Run:
    """CVODE, at crnsa's default relative tolerance and its own default absolute one."""
    import roadrunner

    runner = roadrunner.RoadRunner(model["sbml"])
    runner.integrator.relative_tolerance = 1e-6
    runner.integrator.maximum_num_steps = 10**6

    def run(*_: object) -> float:
        runner.reset()
        runner.oneStep(0, model["time"])  # `simulate` would build a table of results too
        return runner[model["output"]]

    return run


def copasi_run(model: Model, method: str) -> Run:
    import basico
    import COPASI

    data = basico.load_model_from_string(model["sbml"])
    problem = {"Duration": model["time"], "StepNumber": 1, "TimeSeriesRequested": False}
    settings = {"problem": problem, "method": {"name": method, "Max Internal Steps": 2 * 10**9}}
    basico.set_task_settings(basico.T.TIME_COURSE, settings)
    task, loaded = data.getTask("Time-Course"), data.getModel()
    if not task.initializeRaw(COPASI.CCopasiTask.NO_OUTPUT):
        sys.exit("refused")
    items = {name: loaded.getMetabolite(name) for name in model["initial"]}
    items |= {name: loaded.getModelValue(name) for name in model["parameters"]}
    container = task.getMathContainer()

    def run(parameters: dict[str, float], counts: dict[str, int], seed: int) -> float:
        if changes := parameters | counts:
            for name, value in changes.items():
                items[name].setInitialValue(value)
            container.fetchInitialState()
            container.updateInitialValues(COPASI.CCore.Framework_ParticleNumbers)
        if not task.processRaw(True):
            sys.exit("failed")
        container.pushAllTransientValues()
        return items[model["output"]].getValue()

    return run


def bioscrape_run(model: Model) -> Run:
    from bioscrape import simulator, types

    def law(reaction: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        if reaction["constant"] is not None:
            return "massaction", {"k": reaction["constant"]}
        if reaction["repression"]:
            return "hillnegative", reaction["repression"] | {"K": 1.0}
        return "general", {"rate": reaction["rate"]}

    if model["has_events"]:
        sys.exit("no events")
    network = types.Model(
        species=list(model["initial"]),
        parameters=list(model["parameters"].items()),
        reactions=[(*reaction["sides"], *law(reaction)) for reaction in model["reactions"]],
        initial_condition_dict=model["initial"],
    )
    interface, engine = simulator.ModelCSimInterface(network), simulator.SSASimulator()
    values, start = interface.py_get_param_values(), interface.py_get_initial_state()
    places = np.array([network.get_params2index()[name] for name in model["parameters"]], int)
    columns, times = network.get_species2index(), np.array([float(model["time"])])
    column = columns[model["output"]]

    def run(parameters: dict[str, float], counts: dict[str, int], seed: int) -> float:
        if parameters:  # the interface simulates from these very arrays
            values[places] = list(parameters.values())
        for name, count in counts.items():
            start[columns[name]] = count
        return engine.py_simulate(interface, times).py_get_result()[0, column]

    return run


# name → (its package on PyPI, how to set it up)
PEERS: dict[str, tuple[str, Callable[[Model], Run]]] = {
    "bngsim": ("bngsim", bngsim_run),
    "bngsim-compiled": ("bngsim", lambda model: bngsim_run(model, compiles_all=True)),
    "rebop": ("rebop", rebop_run),
    "rebop-sparse": ("rebop", lambda model: rebop_run(model, sparse=True)),
    "rebop-rebuilt": ("rebop", lambda model: rebop_run(model, rebuilds=True)),
    "roadrunner": ("libroadrunner", roadrunner_run),
    "roadrunner-ode": ("libroadrunner", roadrunner_ode_run),
    "copasi": ("python-copasi", lambda model: copasi_run(model, "Stochastic (Direct method)")),
    "copasi-nrm": ("python-copasi", lambda model: copasi_run(model, "Stochastic (Gibson + Bruck)")),
    "bioscrape": ("bioscrape", bioscrape_run),
}


def main(peer: str, folder: str) -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # some peers print
    signal.setitimer(signal.ITIMER_PROF, PATIENCE)  # whose signal ends the process
    package, set_up = PEERS[peer]
    model = json.loads((Path(folder) / "model.json").read_text())
    run, outputs, spent = set_up(model), [], 0.0
    rows = enumerate(itertools.cycle(model.get("rows") or [({}, {})]), 1)
    gc.freeze()  # so that no peer pays for searching the rows
    for line in sys.stdin:
        signal.setitimer(signal.ITIMER_PROF, float(line) + PATIENCE)
        due = spent + float(line)
        while spent < due or len(outputs) < 2:
            # About 20 ms of trajectories at a time, since reading the clock is not free.
            batch = list(itertools.islice(rows, 1 + int(0.02 * len(outputs) / (spent or 1))))
            start = time.process_time()
            outputs += [run(parameters, counts, seed) for seed, (parameters, counts) in batch]
            spent += time.process_time() - start
        y = np.array(outputs, float)
        report = {"version": version(package), "seconds": spent, "runs": len(y), "mean": y.mean()}
        spread = {"variance": y.var(ddof=1), "fourth": ((y - y.mean()) ** 4).mean()}
        print(json.dumps(report | spread), file=answers, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
