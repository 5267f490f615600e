"""The processor that code is compiled for. A fault here aborts the process."""

import os

import pytest
from support.thesis import GTS

from crnsa import InputError
from crnsa.config.reading.source import read_source
from crnsa.runner.preparation import load_study
from crnsa.simulation.compiler.machine import Processor, assembly, chosen_target
from crnsa.simulation.exact.simulator import InnerLoop, build_kernel

ARM, X86 = "aarch64-unknown-linux-gnu", "x86_64-unknown-linux-gnu"
HASWELL = Processor(
    X86,
    "haswell",
    "+avx,+avx2,-avx512f,+bmi,+bmi2,+crc32,+cx16,+f16c,+fma,+lzcnt,+movbe,+popcnt,+sahf,+sse3,"
    "+sse4.1,+sse4.2,+ssse3,+xsave",
)


@pytest.mark.parametrize(
    ("triple", "name", "instruction"),
    [(ARM, "oryon-1", ".2d"), (X86, "not-yet-made", "mulpd"), (X86, "i686", "mulpd")],
)
def test_a_name_that_llvm_cannot_compile_for(triple, name, instruction):
    study, processor = load_study(read_source(GTS)), Processor(triple, name, "")
    points, loop = study.coordinates.points, InnerLoop(False, 1)
    kernel = build_kernel(study.network, "rtc", points, processor, loop)
    assert instruction in assembly(kernel.code, processor)


@pytest.mark.parametrize(
    ("choice", "name", "doubles"),
    [
        ("", "haswell", 4),
        ("native", "haswell", 4),
        (" Generic", "generic", 2),
        ("x86-64-v2", "x86-64-v2", 2),
        ("x86-64-v3", "x86-64-v3", 4),
    ],
)
def test_choice(choice, name, doubles):
    target = chosen_target(HASWELL, choice)
    assert (target.name, target.vector_doubles, target.has_fma) == (name, doubles, doubles > 2)


@pytest.mark.parametrize(
    ("detected", "choice", "words"),
    [
        (HASWELL, "x86-64-v4", "lacks avx512bw.*x86-64-v2 or x86-64-v3"),
        (HASWELL, "help", "not a target"),
        (Processor(X86, "haswell", ""), "x86-64-v3", "lacks avx"),
        (Processor(ARM, "oryon-1", "+neon"), "x86-64", "set it to native or generic"),
    ],
)
def test_bad_choice(detected, choice, words):
    with pytest.raises(InputError, match=words):
        chosen_target(detected, choice)


@pytest.mark.slow
def test_the_environment_chooses(cli):
    def run(target, status=0):
        return cli(
            "run", GTS, "--steps", 20, env=os.environ | {"CRNSA_TARGET": target}, status=status
        )

    assert run("generic").stdout == run("native").stdout
    assert 'CRNSA_TARGET is "pentium"' in run("pentium", status=2).stderr
