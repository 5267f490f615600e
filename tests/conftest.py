import itertools
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings
from networks import sbml

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

COMMAND = [sys.executable, "-m", "crnsa"]


@pytest.fixture
def config(tmp_path):
    """Write a model, and return a config for it as a dict; see networks.sbml."""
    numbers = itertools.count()

    def make(
        species, reactions=(), parameters=None, *, time=1, output=None, settings=None, **parts
    ):
        path = tmp_path / f"model{next(numbers)}.xml"
        path.write_text(sbml(species, reactions, parameters, **parts), encoding="utf-8")
        outputs = {"formula": output or next(iter(species)), "time": time}
        return {"model": str(path), "output": outputs, "seed": 1} | (settings or {})

    return make


@pytest.fixture
def cli(tmp_path):
    """Run the real command in the test's folder, and check its exit status."""

    def run(*arguments, status=0, **options):
        done = subprocess.run(
            [*COMMAND, *map(str, arguments)],
            **{"cwd": tmp_path, "capture_output": True, "encoding": "utf-8", "timeout": 120}
            | options,
        )
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(params=["rtc", "gd"])
def simulator(request):
    return request.param
