"""How often does the audit object on linear networks, where the approximation is exact?"""

import argparse
import logging
from collections import Counter

from crnsa.config.reading.source import read_source
from crnsa.records import AGREES, DISAGREES, NOT_CHECKED
from crnsa.runner.audit.auditing import audit
from crnsa.runner.engines.solver_engine import SolverEngine
from crnsa.runner.preparation import load_study
from crnsa.runner.workers.threads import Threads
from validation import references

MODELS = ("sb", "mbmd", "gene")
EFFORTS = (128, 1000, True)
VERDICTS = (AGREES, NOT_CHECKED, DISAGREES)


def verdicts(model: str, effort: int, seeds: int) -> Counter[str]:
    changes = {"simulator": "lna", "audit": effort, "channels": False}
    engine = SolverEngine(load_study(read_source(references.config(model)).changed(changes)))
    with Threads(engine, None) as threads:
        return Counter(audit(engine, seed, threads, lambda: None).verdict for seed in range(seeds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    seeds = parser.parse_args().seeds
    logging.getLogger("crnsa").setLevel(logging.ERROR)
    print(f"| Model | `audit` | {' | '.join(VERDICTS)} |\n| --- | --- | ---: | ---: | ---: |")
    for model in MODELS:
        for effort in EFFORTS:
            counts = verdicts(model, effort, seeds)
            cells = [model, str(effort).lower(), *(str(counts[verdict]) for verdict in VERDICTS)]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
