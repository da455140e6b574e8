"""LLVM's text to functions that Python can call, for the processor at hand."""

import ctypes
import math
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from sirph.arrays import Array

_TYPES = {"ptr": ctypes.c_void_p, "i64": ctypes.c_int64, "double": ctypes.c_double, "void": None}
_compiling = threading.Lock()


@cache
def _features() -> dict[str, bool]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return dict(llvm.get_host_cpu_features())
    except RuntimeError:  # LLVM cannot ask every system
        return {}


def has_feature(name: str) -> bool:
    """Whether the processor has a feature, by LLVM's name for it."""
    return bool(_features().get(name))


def lane_count() -> int:
    """How many doubles one vector register holds."""
    return 8 if has_feature("avx512f") else 4 if has_feature("avx") else 2


def address(array: Any) -> int:
    return array.__array_interface__["data"][0]


def aligned_zeros(*shape: int) -> Array:
    """On a cache line's edge, so that no vector straddles two, and no two threads share one."""
    size = math.prod(shape)
    spare = np.zeros(size + 16)
    start = -address(spare) % 64 // 8
    return spare[start : start + size].reshape(shape)


def _machine(level: int) -> Any:
    features = ",".join(("+" if present else "-") + name for name, present in _features().items())
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=llvm.get_host_cpu_name(), features=features, opt=level, jit=True)


class Library:
    """Compiled functions. The text is taken nearly as written: variables go to registers, and no more.

    `optimise` also runs LLVM's usual passes, which takes several times as long.
    `quick` spends the least effort on machine code, for code that will hardly run.
    """

    def __init__(self, text: str, *, optimise: bool = False, quick: bool = False) -> None:
        with _compiling:
            machine = _machine(0 if quick else 2)
            context = llvm.create_context()
            module = llvm.parse_assembly(text, context)
            module.triple, module.data_layout = machine.triple, str(machine.target_data)
            module.verify()
            builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
            passes = builder.getModulePassManager() if optimise else llvm.create_new_module_pass_manager()
            passes.add_sroa_pass()
            passes.run(module, builder)
            self._engine = llvm.create_mcjit_compiler(module, machine)
            self._engine.finalize_object()
            self._context = context

    def __del__(self) -> None:
        if hasattr(self, "_context"):
            self._engine.close()  # before the context that its module lives in

    def address(self, name: str) -> int:
        """For other compiled code to call, as long as this library lives."""
        return self._engine.get_function_address(name)

    def function(self, name: str, *arguments: str, returns: str = "void") -> Callable[..., Any]:
        """Types are `ptr`, `i64` or `double`; pass an array as `array.ctypes.data`. A call releases the GIL."""
        prototype = ctypes.CFUNCTYPE(_TYPES[returns], *(_TYPES[kind] for kind in arguments))  # type: ignore[arg-type]
        function: Any = prototype(self.address(name))
        function.library = self  # the machine code lives as long as the function
        return function
