"""LLVM IR → machine code for a processor."""

import ctypes
import functools
import os
import threading
from dataclasses import dataclass
from typing import Any

import llvmlite.binding as llvm

from crnsa.errors import InputError, listing
from crnsa.formulas.operators import LIBM
from crnsa.simulation.compiler.ir import Code

_NAME = "kernel"
_lock = threading.Lock()

# All that a kernel may need of the C runtime: what formulas call, and what LLVM turns code into.
C_FUNCTIONS = (*LIBM, "nextafter", "ceil", "exp2", "floor", "ldexp", "sqrt")
C_FUNCTIONS += ("memcpy", "memmove", "memset")
STACK_PROBE = "__chkstk"  # on Windows, a function whose frame is over a page calls it first

TARGET_VARIABLE = "CRNSA_TARGET"
# The levels of the x86-64 psABI, each with all the features that LLVM may then use.
_V2 = {"crc32", "cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"}
_V3 = _V2 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}
_V4 = _V3 | {"avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"}
_X86_LEVELS = {"x86-64": set[str](), "x86-64-v2": _V2, "x86-64-v3": _V3, "x86-64-v4": _V4}


@dataclass(frozen=True)
class Processor:
    triple: str
    name: str
    features: str

    @property
    def is_arm(self) -> bool:
        return self.triple.startswith(("aarch64", "arm64"))

    @property
    def is_x86(self) -> bool:
        return self.triple.startswith("x86_64")

    @property
    def has_fma(self) -> bool:
        return "+fma" in self.features.split(",") or self.is_arm

    @property
    def vector_doubles(self) -> int:
        features = self.features.split(",")
        return 8 if "+avx512dq" in features else 4 if "+avx2" in features else 2


@functools.cache
def host() -> Processor:
    """What to compile for: this processor, or the plainer one that the environment names."""
    return chosen_target(_detected(), os.environ.get(TARGET_VARIABLE, ""))


def _detected() -> Processor:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return Processor(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def chosen_target(detected: Processor, choice: str) -> Processor:
    """Only targets whose instructions are known are offered, so that each can be checked."""
    name = choice.strip().lower()
    if name in ("", "native"):
        return detected
    targets = {"generic": set[str]()} | (_X86_LEVELS if detected.is_x86 else {})
    present = {flag[1:] for flag in detected.features.split(",") if flag.startswith("+")}
    usable = ["native", *(target for target, needs in targets.items() if needs <= present)]
    if name not in usable:
        problem = "which is not a target that crnsa offers on this processor"
        if name in targets:
            problem = f"but this processor lacks {listing(sorted(targets[name] - present))}"
        raise InputError(
            f'{TARGET_VARIABLE} is "{choice}", {problem}. Unset it, or set it to '
            f"{listing(usable, 'or')}."
        )
    return Processor(detected.triple, name, ",".join(f"+{x}" for x in sorted(targets[name])))


def _target_machine(processor: Processor) -> Any:
    """LLVM aborts the whole process if it cannot compile for a name, so no name may be able to."""
    name, features = processor.name, processor.features
    if processor.is_arm:
        # The features give the instructions. A name adds a model of their timing, and a gap in
        # that, as in oryon-1's, shows only once some kernel meets it.
        name = "generic"
    elif processor.is_x86:
        # LLVM takes a name that it does not know, or an old one, for a 32-bit processor.
        features = f"{features},+64bit,+sse2".lstrip(",")
    target = llvm.Target.from_triple(processor.triple)
    return target.create_target_machine(name, features, opt=2, jit=True)


def _prepare(code: Code, processor: Processor) -> tuple[Any, Any]:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = _target_machine(processor)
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
