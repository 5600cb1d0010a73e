"""A numba dispatcher that does less work for a kernel that only other kernels call.

numba gives every function a Python wrapper, optimises it and turns it into machine code, and does all that
again inside each caller. Here a caller links a twin that stops at LLVM's code, so the work is done once.
"""

import functools
from typing import Any

from numba.core import codegen, compiler, registry, types


class _Library(codegen.JITCodeLibrary):
    """LLVM code that is only ever linked into a caller's."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Compiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = _Library(state.targetctx.codegen(), function.__qualname__)
        result = super().compile_extra(function)._replace(entry_point=object())  # a key, never called
        state.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


class _Twin(registry.CPUDispatcher):
    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result


class Kernel(registry.CPUDispatcher):
    """What `numba.njit` gives, except that other kernels see its twin."""

    @functools.cached_property
    def _twin(self) -> Any:
        options = {**self.targetoptions, "no_cpython_wrapper": True}
        return _Twin(self.py_func, targetoptions=options, pipeline_class=_Compiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._twin)
