"""The engine that serves a study."""

from crnsa.config.function_study import FunctionStudy
from crnsa.config.study import NetworkStudy, ResolvedStudy
from crnsa.runner.engines.engine import Engine
from crnsa.runner.engines.function_engine import FunctionEngine
from crnsa.runner.engines.sampling_engine import SamplingEngine
from crnsa.runner.engines.solver_engine import SolverEngine

NetworkEngine = SamplingEngine | SolverEngine


def open_engine(study: ResolvedStudy) -> Engine:
    if isinstance(study, FunctionStudy):
        return FunctionEngine(study)
    assert isinstance(study, NetworkStudy)
    gives_samples = study.settings.simulator_kind.gives_samples
    return SamplingEngine(study) if gives_samples else SolverEngine(study)
