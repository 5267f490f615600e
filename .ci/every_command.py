"""Run every command, format, simulator and kind of chart once, in the present folder.

One process runs them all, since starting it takes longer than most of them do.
"""

import contextlib
import io
import json
import logging
import zipfile
from pathlib import Path

import click
from distributed import LocalCluster

from crnsa import read
from crnsa.cli import crnsa
from crnsa.simulators import SIMULATORS

COURSE = """\
model: gene.xml
parameters:
  k_transcribe: {distribution: lognormal, median: 1, sigma: 0.2}
  d_mRNA: {distribution: uniform, low: 0.5, high: 1.5}
output:
  - {species: protein, time: [1, 2, 3]}
  - {species: mRNA, time: 3, histogram: {low: 0, high: 6, bins: 3}}
steps: 200
seed: 1
"""

ANTIMONY = """\
model births()
  birth: => X; k
  k = 3
end
model *twice()
  a: births()
  b: births()
  a.X is "first kind"
end
"""

unused = set(crnsa.commands)


def run(line: str) -> str:
    print(f"crnsa {line}", flush=True)
    arguments = line.split()
    unused.discard(arguments[0])
    with contextlib.redirect_stdout(io.StringIO()) as output:
        crnsa.main(arguments, prog_name="crnsa", standalone_mode=False)  # an error exits
    return output.getvalue()


def choices(command: str, name: str) -> list[str]:
    (kind,) = (option.type for option in crnsa.commands[command].params if option.name == name)
    assert isinstance(kind, click.Choice)
    return list(kind.choices)


def prepare() -> None:
    for name in choices("example", "name"):
        run(f"example {name}")
    Path("course.yaml").write_text(COURSE)
    Path("starter.yaml").write_text(run("init gene.xml"), "utf-8")
    run("check starter.yaml")
    assert "output" in json.loads(run("schema"))["properties"]
    for shell in choices("completion", "shell"):
        assert run(f"completion {shell}")


def read_other_models() -> None:
    Path("twice.ant").write_text(ANTIMONY)
    with zipfile.ZipFile("gene.omex", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write("gene.xml")
    for model in ("gene.omex", "twice.ant"):
        Path("other.yaml").write_text(run(f"init {model}"), "utf-8")
        checked = run("check other.yaml")
    assert "first kind (a_X)" in checked


def analyse() -> None:
    for simulator in SIMULATORS:
        simulated = run(f"simulate gene.yaml --runs 100 --simulator {simulator} --format json")
        Path("simulated.json").write_text(simulated, "utf-8")
    for shard in (1, 2):
        run(f"run course.yaml --shard {shard}/2 --save shard-{shard}.json")
    run("merge shard-1.json shard-2.json --save course.json")
    run("run gene.yaml --steps 500 --save gene.json")
    compared = run("compare sb.yaml --scheme SE --scheme SVar --steps 100 --format json")
    Path("compared.json").write_text(compared, "utf-8")


def report() -> None:
    for format in choices("show", "format"):
        assert run(f"show gene.json --format {format}")
    for format in choices("plot", "format"):
        assert run(f"plot compared.json --format {format}")
    for name in ("course", "simulated"):
        assert run(f"plot {name}.json")


def export() -> None:
    assert "95% interval" in run("show gene.json --interval 0.95")
    for name in ("course", "compared"):
        result = read(f"{name}.json")
        assert result.to_pandas()["value"].count() == result.to_xarray()["value"].count()


def use_cluster() -> None:
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        silence_logs=logging.ERROR,
    ) as cluster:
        line = "run sb.yaml --steps 500"
        assert run(f"{line} --scheduler {cluster.scheduler_address}") == run(line)


if __name__ == "__main__":
    prepare()
    read_other_models()
    analyse()
    report()
    export()
    use_cluster()
    assert not unused, f"add {', '.join(sorted(unused))} to {__file__}"
