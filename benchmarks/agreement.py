"""Means and variances on published files, beside libRoadRunner's exact simulations of them."""

import json
from collections.abc import Iterator

import crnsa
from benchmarks.measure import Setting, markdown
from benchmarks.throughput import scores
from benchmarks.turns import Peer, PeerFailed

# The files as they are, so that our reading of them is checked too.
AGREEMENT = {
    "BIOMD0000000012_repressilator.xml": ("PX", 30),
    "BIOMD0000000035_vilar.xml": ("R", 2),
    "BIOMD0000000507_gardner_toggle.xml": ("species_1", 5),
    "BIOMD0000000586_karapetyan_oscillator.xml": ("rI", 2),
    "bng_multistate.xml": ("S5", 2),
    "stochss_Dimerization.xml": ("Dimer", 10),
}


def agreement(setting: Setting) -> Iterator[str]:
    def row(file: str) -> list[object]:
        (output, time), path = AGREEMENT[file], setting.published_file(file)
        model = {
            "sbml": str(path),
            "output": output,
            "time": time,
            "switches": [],
            "has_events": True,
        }
        (setting.folder / "model.json").write_text(json.dumps(model))
        try:
            with Peer(setting, "roadrunner") as peer:
                report = peer.take_turn(5)
        except PeerFailed:
            return [file, "libRoadRunner fails", "", "", ""]
        plain = {"model": path, "output": {"species": output, "time": time}, "seed": 1}
        ours = crnsa.simulate(plain, 20_000)
        cells = [
            f"{float(ours.arrays(q)[0]):.5g} against {report[key]:.5g} ({z:+.1f}σ)"
            for q, key, z in zip(
                ("average", "output_variance"),
                ("mean", "variance"),
                scores(report, ours),
                strict=True,
            )
        ]
        return [file, f"{output}({time})", f"{report['runs']:,}", *cells]

    header = ("File", "Output", "libRoadRunner's runs", "Mean", "Variance")
    yield from markdown(header, map(row, AGREEMENT))
