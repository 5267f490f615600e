"""LLVM IR → machine code for a processor."""

import ctypes
import functools
import threading
from dataclasses import dataclass
from typing import Any

import llvmlite.binding as llvm

from crnsa.formulas.operators import LIBM
from crnsa.simulation.compiler.ir import Code

_NAME = "kernel"
_lock = threading.Lock()

# All that a kernel may need of the C runtime: what formulas call, and what LLVM turns code into.
C_FUNCTIONS = (*LIBM, "nextafter", "ceil", "exp2", "floor", "ldexp", "sqrt")
C_FUNCTIONS += ("memcpy", "memmove", "memset")
STACK_PROBE = "__chkstk"  # on Windows, a function whose frame is over a page calls it first


@dataclass(frozen=True)
class Processor:
    triple: str
    name: str
    features: str

    @property
    def has_fma(self) -> bool:
        return "+fma" in self.features.split(",") or self.triple.startswith(("aarch64", "arm64"))

    @property
    def vector_doubles(self) -> int:
        features = self.features.split(",")
        return 8 if "+avx512dq" in features else 4 if "+avx2" in features else 2


@functools.cache
def host() -> Processor:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return Processor(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def _prepare(code: Code, processor: Processor) -> tuple[Any, Any]:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    target = llvm.Target.from_triple(processor.triple)
    machine = target.create_target_machine(processor.name, processor.features, opt=2, jit=True)
    module = llvm.parse_assembly(code.text(_NAME))
    # The machine's own triple: on Windows, llvmlite makes it ELF, the format that MCJIT loads.
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    # The code is written as it should run, so a few cheap passes do as well as the full set.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    return module, machine


def assembly(code: Code, processor: Processor) -> str:
    """The code for any processor, as text."""
    with _lock:
        module, machine = _prepare(code, processor)
        return str(machine.emit_assembly(module))


def object_file(code: Code, processor: Processor) -> bytes:
    """The code for any processor, as the JIT would load it."""
    with _lock:
        module, machine = _prepare(code, processor)
        return bytes(machine.emit_object(module))


@functools.cache
def _link_windows_runtime() -> None:
    """LLVM would take each name from whichever loaded DLL has it first, and ntdll and the old
    msvcrt have a `pow` and a `sin` of their own. Python and NumPy use ucrtbase."""
    for library, names in (("ucrtbase", C_FUNCTIONS), ("ntdll", [STACK_PROBE])):
        exports = ctypes.CDLL(library)
        for name in names:
            llvm.add_symbol(name, ctypes.cast(exports[name], ctypes.c_void_p).value)


class CompiledFunction:
    """Compiled code. A call takes addresses, and releases the GIL."""

    def __init__(self, code: Code, processor: Processor) -> None:
        with _lock:
            if "windows" in processor.triple:
                _link_windows_runtime()
            self._engine = llvm.create_mcjit_compiler(*_prepare(code, processor))
            self._engine.finalize_object()
        signature = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * len(code.arguments))
        self._call = signature(self._engine.get_function_address(_NAME))

    def __call__(self, *addresses: int) -> int:
        return int(self._call(*addresses))
