"""A script: run Windows' machine code on x86-64 Linux, and compare it with the host's own.

llvmlite and crnsa take the paths that they take on Windows. What that leaves is the calling
convention, which thunks translate both ways, and the two DLLs, for which libm stands in. It has a
process to itself because LLVM never forgets a symbol. Its arguments are configs.
"""

import ctypes
import ctypes.util
import sys
import types
from pathlib import Path
from unittest import mock

import llvmlite.binding as llvm
import numpy as np

from crnsa.config.reading.source import read_source
from crnsa.noise import Noise
from crnsa.runner.engines.engine_choice import open_engine
from crnsa.runner.preparation import load_study
from crnsa.simulation.compiler import machine

HOST = machine.host()
WINDOWS = machine.Processor("x86_64-pc-windows-msvc", HOST.name, HOST.features)
LIBM, CFUNCTYPE = ctypes.CDLL(ctypes.util.find_library("m")), ctypes.CFUNCTYPE
SIGNATURES = {  # the result, and then the arguments
    **dict.fromkeys(("pow", "fmod", "nextafter"), ("double", "double", "double")),
    **dict.fromkeys(("memcpy", "memmove"), ("ptr", "ptr", "ptr", "i64")),
    "memset": ("ptr", "ptr", "i32", "i64"),
    "ldexp": ("double", "double", "i32"),
}
engines = []  # that own the thunks


def compiled(text):
    target = llvm.Target.from_triple(HOST.triple).create_target_machine(jit=True)
    engines.append(llvm.create_mcjit_compiler(llvm.parse_assembly(text), target))
    engines[-1].finalize_object()
    return engines[-1].get_function_address("thunk")


def thunk(address, outer, inner, result, *kinds):
    """A function of the convention `outer` that calls one of the convention `inner`."""
    arguments = ", ".join(f"{kind} %a{i}" for i, kind in enumerate(kinds))
    return compiled(f"""define {outer} {result} @thunk({arguments}) {{
        %result = call {inner} {result} inttoptr (i64 {address} to ptr)({arguments})
        ret {result} %result }}""")


def exported(name):
    address = ctypes.cast(LIBM[name], ctypes.c_void_p).value
    return thunk(address, "win64cc", "ccc", *SIGNATURES.get(name, ("double", "double")))


def signature(result, *addresses):
    kinds, native = ["ptr"] * len(addresses), CFUNCTYPE(result, *addresses)
    return lambda kernel: native(thunk(kernel, "ccc", "win64cc", "i64", *kinds))


def outputs(studies):
    for study in studies:
        draws = study.analysis().scheme.draws(1, range(20))
        yield open_engine(study)(draws.parameters(2), Noise(draws.noise(1)))


def main(configs):
    studies = [
        load_study(read_source(Path(config)).changed({"simulator": simulator}))
        for config in configs
        for simulator in ("rtc", "gd", "lna")
    ]
    expected = list(outputs(studies))
    dlls = {
        "ucrtbase": {name: exported(name) for name in machine.C_FUNCTIONS},
        "ntdll": {"__chkstk": compiled("define void @thunk() { ret void }")},  # Linux needs none
    }
    windows_ctypes = types.SimpleNamespace(
        **vars(ctypes) | {"CDLL": dlls.__getitem__, "CFUNCTYPE": signature}
    )
    from_triple = llvm.Target.from_triple

    def as_on_windows(triple):
        return from_triple(triple + "-elf" * (triple == WINDOWS.triple))

    with (
        mock.patch.object(machine, "host", lambda: WINDOWS),
        mock.patch.object(machine, "ctypes", windows_ctypes),
        mock.patch.object(llvm.Target, "from_triple", as_on_windows),
    ):
        for ours, theirs in zip(outputs(studies), expected, strict=True):
            assert theirs.std() > 0
            np.testing.assert_allclose(ours, theirs, rtol=1e-9)
    assert llvm.address_of_symbol("pow") == dlls["ucrtbase"]["pow"]
    print(f"{len(studies)} kernels agree")


if __name__ == "__main__":
    main(sys.argv[1:])
