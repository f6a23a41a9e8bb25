"""Numba's compiler, without the steps whose results no kernel uses.

Numba optimises each function and generates its machine code, and does both again in each caller.
It also optimises the wrapper that unpacks a kernel's arguments, which is often larger than the
kernel. Leaving these out saves a fifth of the time. The classes only override hooks, so a release
of Numba that no longer calls one of them compiles as usual.
"""

from typing import Any

from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_WRAPPER = "_ZN7cpython"  # The mangled name of a wrapper for Python begins with this.


class _KernelLibrary(JITCodeLibrary):
    """The code of a function that Python calls."""

    def add_ir_module(self, ir_module: ir.Module) -> None:
        for function in ir_module.functions:
            if function.blocks and function.name.startswith(_WRAPPER):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(ir_module)


class _RoutineLibrary(JITCodeLibrary):
    """The code of a function that only kernels call. Each of them gets a copy, and optimises it."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_specific(self) -> None:
        """Generate no machine code, but keep the bodies for the callers."""
        linkages = [(function, function.linkage) for function in self.get_defined_functions()]
        for function, _ in linkages:
            function.linkage = "available_externally"
        super()._finalize_specific()
        for function, linkage in linkages:
            function.linkage = linkage


class LeanCompiler(Compiler):
    """The usual passes, which write to one of the libraries above."""

    def define_pipelines(self) -> Any:
        state = self.state
        kind = _RoutineLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()
