"""Kernels for Windows and macOS: what they need of the system, and their calling convention."""

import platform
import struct
import subprocess
import sys
from pathlib import Path

import llvmlite.binding as llvm
import pytest
import yaml
from support.networks import uniform
from support.thesis import GTS

from crnsa.config.reading.source import ConfigSource
from crnsa.formulas.operators import LIBM
from crnsa.runner.preparation import load_study
from crnsa.simulation.compiler import machine
from crnsa.simulation.compiler.ir import Code
from crnsa.simulation.continuous.solver import SolverKernel
from crnsa.simulation.exact.simulator import InnerLoop, build_kernel

WINDOWS = "x86_64-pc-windows-msvc-elf"  # llvmlite adds the ending there
ON_WINDOWS = {*machine.C_FUNCTIONS, machine.STACK_PROBE}
IN_LIBSYSTEM = {f"_{x}" for x in (*machine.C_FUNCTIONS, "__sincos_stret", "__exp10", "bzero")}
TARGETS = {
    "Windows, AVX2": (machine.Processor(WINDOWS, "haswell", "+avx2,+fma"), ON_WINDOWS),
    "Windows, baseline": (machine.Processor(WINDOWS, "x86-64", ""), ON_WINDOWS),
    "Intel Mac": (
        machine.Processor("x86_64-apple-darwin22", "haswell", "+avx2,+fma"),
        IN_LIBSYSTEM,
    ),
    "Apple silicon": (machine.Processor("arm64-apple-darwin23", "apple-m1", ""), IN_LIBSYSTEM),
}
TRIGONOMETRY = [f"{arc}{name}" for arc in ("", "arc") for name in ("sin", "cos", "tan")]
FUNCTIONS = ["exp", "ln", "log10", "sqrt", "floor", "ceil", "sinh", "cosh", "tanh", *TRIGONOMETRY]


@pytest.fixture
def every_function(config):
    x = "k / (3 + A)"
    terms = [f"abs({name}({x}))" for name in (*FUNCTIONS, "arcsinh", "arctanh")]
    terms += [f"arccosh(2 + {x})", f"2^({x})", f"10^({x})", f"({x})^k", f"root(3, {x})"]
    reactions = [f"-> A; {' + '.join(terms)}", "A -> ; A"]
    settings = {"parameters": {"k": uniform(0.8, 1.6)}}
    events = [{"when": "time >= k", "set": {"A": "A + 1"}}]
    return config({"A": 2}, reactions, {"k": 1}, time=2, events=events, settings=settings)


def undefined_symbols(data):
    """Of a 64-bit ELF or Mach-O object. In both, such a symbol's section is number 0."""
    if data.startswith(b"\x7fELF"):
        (start,), (count,) = struct.unpack_from("<Q", data, 40), struct.unpack_from("<H", data, 60)
        sections = list(struct.iter_unpack("<4xI16xQQI20x", data[start : start + 64 * count]))
        _, table, size, link = next(section for section in sections if section[0] == 2)
        names = sections[link][1]
        symbols = struct.iter_unpack("<I2xH16x", data[table + 24 : table + size])
    else:
        command = 32
        while (header := struct.unpack_from("<II", data, command))[0] != 2:
            command += header[1]
        table, count, names = struct.unpack_from("<III", data, command + 8)
        symbols = struct.iter_unpack("<IxB10x", data[table : table + 16 * count])
    starts = [names + name for name, section in symbols if section == 0]
    return {data[start : data.index(0, start)].decode() for start in starts}


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
def test_the_system_has_every_symbol(every_function, target):
    processor, available = TARGETS[target]
    exact, solved = (
        load_study(ConfigSource(every_function | {"simulator": name})) for name in ("rtc", "lna")
    )
    points = exact.coordinates.points
    kernels = [
        build_kernel(exact.network, "rtc", points, processor, InnerLoop(False, 1)),
        build_kernel(exact.network, "gd", points, processor, InnerLoop(True, 1)),
        SolverKernel(solved.network, points, processor, True, False),
    ]
    needed = set().union(
        *(undefined_symbols(machine.object_file(kernel.code, processor)) for kernel in kernels)
    )
    assert needed <= available
    assert len({name.lstrip("_") for name in needed} & LIBM.keys()) >= 15


def test_this_system_has_every_function():
    machine.CompiledFunction(trivial_code(), machine.host())  # LLVM looks only once it has a JIT
    assert [name for name in machine.C_FUNCTIONS if not llvm.address_of_symbol(name)] == []


def trivial_code():
    code = Code(0, has_fma=False)
    code.finish(0)
    return code


@pytest.mark.slow
@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="needs both")
def test_windows_code_gives_the_same_numbers(every_function, tmp_path):
    (tmp_path / "c.yaml").write_text(yaml.safe_dump(every_function), "utf-8")
    command = [sys.executable, Path(__file__).with_name("win64.py"), GTS, tmp_path / "c.yaml"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300)
    assert done.stdout == "6 kernels agree\n", done.stderr
