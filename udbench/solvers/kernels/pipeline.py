"""A shorter way through numba's compiler, which about halves the time of compiling.

numba optimises each function three times and turns it into machine code, and does it all again in every caller. Here a
kernel is optimised once, after all that it calls has been linked in. This rests on private methods of numba, so
importing this module fails if one is missing.
"""

from typing import Any

from llvmlite.binding import create_new_module_pass_manager
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler
from numba.core.cpu import CPUTargetOptions

# The private methods that are called here.
_keep_for_linking = JITCodeLibrary._get_module_for_linking
_standard_passes = JITCPUCodegen._module_pass_manager

# Those that are overridden here. Looking them up raises AttributeError, where an override would silently go unused.
_OVERRIDDEN = (
    JITCodeLibrary._optimize_functions,
    JITCodeLibrary._optimize_final_module,
    JITCodeLibrary._finalize_final_module,
)


class _KernelLibrary(JITCodeLibrary):
    """The code of a kernel that Python calls, which is optimised once, together with its callees."""

    def _optimize_functions(self, module: Any) -> None:
        """Only take the named tuples apart, most of whose arrays a function never uses."""
        module.data_layout = self._final_module.data_layout

        passes = create_new_module_pass_manager()
        passes.add_sroa_pass()  # scalar replacement of aggregates
        passes.add_dead_code_elimination_pass()

        _, builder = _standard_passes(self.codegen)
        passes.run(module, builder)

    def _optimize_final_module(self) -> None:
        passes, builder = _standard_passes(self.codegen)
        passes.run(self._final_module, builder)


class _InnerKernelLibrary(_KernelLibrary):
    """The code of a kernel that only other kernels call."""

    def _optimize_final_module(self) -> None:
        """Leave the optimising to the callers."""

    def _finalize_final_module(self) -> None:
        """Keep a copy of the code for the callers, and make no machine code of it here."""
        self._finalized = True  # or else numba would finalise it again before making the copy
        _keep_for_linking(self)

        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # LLVM emits nothing for such a function
        super()._finalize_final_module()


class _KernelCompiler(Compiler):
    """numba's compiler, with one of the two libraries above in place of its own."""

    def __init__(
        self,
        typing_context: Any,
        target_context: Any,
        default_library: Any,
        argument_types: Any,
        return_type: Any,
        flags: Any,
        *rest: Any,
    ) -> None:
        library_class = _InnerKernelLibrary if flags.no_cpython_wrapper else _KernelLibrary
        library = library_class(target_context.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing_context, target_context, library, argument_types, return_type, flags, *rest)


# The options of `numba.njit` that take this way.
OPTIONS: dict[str, object] = {"pipeline_class": _KernelCompiler}
if hasattr(CPUTargetOptions, "_nrt"):
    OPTIONS["_nrt"] = False  # kernels allocate nothing, so they need no reference counting
