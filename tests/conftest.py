import itertools
import signal
import subprocess

import pytest
from hypothesis import HealthCheck, settings
from support.networks import sbml, uniform
from support.processes import COMMAND
from support.small_study import CONFIG, MODEL

import crnsa
from crnsa.runner.stopping import precision_rule

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A job in the background starts with these ignored, and the tests of signals would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


@pytest.fixture(autouse=True)
def no_least_time(monkeypatch):
    """A precision would cost every test a second. The tests of that rule set their own."""
    monkeypatch.setattr(precision_rule, "LEAST_SECONDS", 0)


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


@pytest.fixture
def births(config):
    """X(t) is Poisson with mean (a + b) t; Y(t) is twice one with mean b t."""
    settings = {"parameters": {"a": uniform(1, 3), "b": uniform(0, 1)}}
    reactions = ["-> X; a", "-> X + 2 Y; b"]
    return config({"X": 0, "Y": 0}, reactions, {"a": 2, "b": 0.5}, time=3, settings=settings)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.json"


@pytest.fixture
def load_files(tmp_path):
    """Write a config and its model from text or bytes, and load them."""

    def read(config=CONFIG, model=MODEL):
        for name, content in (("study.yaml", config), ("model.xml", model)):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return crnsa.load(tmp_path / "study.yaml")

    return read
