"""Print the benchmark tables, as Markdown. Those of wall time need an idle machine."""

import argparse
import logging
import platform
import tempfile
from pathlib import Path

from crnsa.cli.process import set_up_process

set_up_process()  # before NumPy is imported, so that measuring in this process is like the command

from benchmarks import (  # noqa: E402
    agreement,
    cluster,
    experiments,
    gains,
    scaling,
    solvers,
    throughput,
    trajectories,
)
from benchmarks.measure import Setting  # noqa: E402
from crnsa.runner.workers.cores import available_cores  # noqa: E402
from crnsa.simulation.compiler.machine import host  # noqa: E402
from validation.public_files import require_published  # noqa: E402

PARTS = {
    part.__name__: part
    for part in (
        *(throughput.thesis, throughput.published, agreement.agreement),
        *(scaling.threads, scaling.rings, scaling.memory, scaling.start),
        *(solvers.solvers, solvers.answers, trajectories.trajectories),
        *(cluster.cluster, gains.gains, experiments.experiments),
    )
}
# The published models that a part reads.
FILES = {
    "published": [study.file for study in throughput.PUBLISHED.values()],
    "agreement": list(agreement.AGREEMENT),
    "start": [scaling.LARGE],
    "solvers": [file for file, _, _ in solvers.STUDIES.values()],
    "experiments": [solvers.STUDIES[name][0] for name in experiments.PUBLISHED],
    "answers": [solvers.STUDIES[name][0] for name in solvers.ANSWERED],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    parser.add_argument("--peer-python", required=True)
    parser.add_argument("--baseline", type=Path, help="a checkout of another version of crnsa")
    parser.add_argument("--published", type=Path, required=True)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"no part {min(unknown)}")
    if arguments.baseline and not (arguments.baseline / "crnsa").is_dir():
        parser.error(f"{arguments.baseline} is not a checkout of crnsa")
    parts = arguments.parts or list(PARTS)
    require_published(
        arguments.published,
        (file for part in parts for file in FILES.get(part, ())),
        f"These parts need none: PARTS='{' '.join(part for part in PARTS if part not in FILES)}'",
    )
    logging.getLogger("crnsa").setLevel(logging.ERROR)
    print(
        f"{host().name}, {host().vector_doubles} doubles a vector, {available_cores()} cores, "
        f"Python {platform.python_version()}"
    )
    with tempfile.TemporaryDirectory() as folder:
        setting = Setting(
            arguments.peer_python, arguments.published, arguments.baseline, Path(folder)
        )
        for name in parts:
            print(f"\n## {name}\n")
            for line in PARTS[name](setting):
                print(line, flush=True)


if __name__ == "__main__":
    main()
