"""libRoadRunner's time courses of one file at many parameter vectors. Runs in the peers'
environment.

python roadrunner_draws.py QUESTION.json ANSWER.npz
"""

import gzip
import json
import sys
import time
from pathlib import Path

import libsbml
import numpy as np
import roadrunner

RELATIVE_TOLERANCE = 1e-12
ABSOLUTE_TOLERANCES = (1e-60, 1e-30, 1e-16)  # the finest that it can meet is taken
COARSER = (1, 1000)  # times both tolerances; the second solve tells where to trust the first
MOST_SECONDS = 60  # of CPU for one file; later draws then go without a reference


def with_global_parameters(file: str, names: list[str]) -> tuple[str, list[str]]:
    """The SBML with each `reaction.parameter` among the names made global, and their ids."""
    data = Path(file).read_bytes()
    document = libsbml.readSBMLFromString(
        (gzip.decompress(data) if file.endswith(".gz") else data).decode()
    )
    model, ids = document.getModel(), []
    for number, name in enumerate(names):
        reaction, _, own = name.rpartition(".")
        ids.append(f"promoted_{number}" if reaction else name)
        if reaction:
            law = model.getReaction(reaction).getKineticLaw()
            remove = law.removeLocalParameter if document.getLevel() > 2 else law.removeParameter
            promoted = model.createParameter()
            promoted.setId(ids[-1])
            promoted.setConstant(True)
            promoted.setValue(remove(own).getValue())
            law.renameSIdRefs(own, ids[-1])
    return libsbml.writeSBMLToString(document), ids


def solve(runner: roadrunner.RoadRunner, times: list[float], coarser: float) -> np.ndarray | None:
    """(variable, time)"""
    for absolute in ABSOLUTE_TOLERANCES:
        runner.resetAll()
        runner.integrator.relative_tolerance = RELATIVE_TOLERANCE * coarser
        runner.integrator.absolute_tolerance = absolute * coarser
        try:
            return np.array(runner.simulate(times=times)).T
        except RuntimeError:
            continue
    return None


def main(question_file: str, answer_file: str) -> None:
    question = json.loads(Path(question_file).read_text())
    sbml, ids = with_global_parameters(question["file"], question["parameters"])
    roadrunner.Logger.disableLogging()
    runner = roadrunner.RoadRunner(sbml)
    runner.integrator.maximum_num_steps = 10**5  # between two times
    # A species' plain id selects its amount.
    names = list(dict.fromkeys([*runner.model.getFloatingSpeciesIds(), *runner.getRateRuleIds()]))
    runner.timeCourseSelections = names
    times, vectors = question["times"], question["vectors"]
    courses = np.full((len(COARSER), len(names), len(times), len(vectors)), np.nan)
    for draw, vector in enumerate(vectors):
        if time.process_time() > MOST_SECONDS:
            break
        for name, value in zip(ids, vector, strict=True):
            runner.model.setValue(f"init({name})", value)
        for i, coarser in enumerate(COARSER):
            if (found := solve(runner, times, coarser)) is not None:
                courses[i, ..., draw] = found
    np.savez(answer_file, names=names, courses=courses)


if __name__ == "__main__":
    main(*sys.argv[1:])
