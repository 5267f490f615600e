"""The engine that serves a study."""

from crnsa.config.function_study import FunctionStudy
from crnsa.config.study import NetworkStudy, ResolvedStudy
from crnsa.noise import Gives
from crnsa.runner.engines.engine import Engine
from crnsa.runner.engines.function_engine import FunctionEngine
from crnsa.runner.engines.sampling_engine import ExactEngine
from crnsa.runner.engines.solver_engine import SolverEngine


def open_engine(study: ResolvedStudy) -> Engine:
    if isinstance(study, FunctionStudy):
        return FunctionEngine(study)
    assert isinstance(study, NetworkStudy)
    return (
        ExactEngine(study) if study.question.model_gives is Gives.SAMPLES else SolverEngine(study)
    )
