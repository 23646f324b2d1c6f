"""A shorter way through numba's compiler.

numba optimises each function three times and turns it into machine code, and does it all again in every caller. Here a
kernel is optimised once, after all that it calls has been linked in. This rests on private methods, so the import fails
if one is missing. Compiling then takes about twice as long.
"""

from operator import attrgetter
from typing import Any

from llvmlite.binding import create_new_module_pass_manager
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler
from numba.core.cpu import CPUTargetOptions

_LINKABLE, _PASSES = JITCodeLibrary._get_module_for_linking, JITCPUCodegen._module_pass_manager
_OVERRIDDEN = attrgetter("_optimize_functions", "_optimize_final_module", "_finalize_final_module")(JITCodeLibrary)


class _Whole(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only take the named tuples apart, most of whose arrays a function never uses."""
        module.data_layout, passes = self._final_module.data_layout, create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_dead_code_elimination_pass()
        passes.run(module, _PASSES(self.codegen)[1])

    def _optimize_final_module(self) -> None:
        passes, builder = _PASSES(self.codegen)
        passes.run(self._final_module, builder)


class _Inner(_Whole):
    def _optimize_final_module(self) -> None:
        """Left to its callers."""

    def _finalize_final_module(self) -> None:
        """Its callers get a copy of the code, and no machine code is made for itself."""
        self._finalized = True
        _LINKABLE(self)
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class _Pipeline(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, arguments: Any, result: Any, flags: Any, *rest: Any) -> None:
        library = (_Inner if flags.no_cpython_wrapper else _Whole)(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, arguments, result, flags, *rest)


OPTIONS = {"pipeline_class": _Pipeline} | ({"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {})
