"""Spares numba the work of optimizing and assembling each helper of a kernel on its own: a quarter of compile time.

A helper is only ever linked into a kernel, which is optimized as a whole. This leans on private parts of numba's code
libraries, so with a numba that lacks one of them, helpers are compiled in the usual way.
"""

from typing import Any

from numba.core.compiler import Compiler

_NEEDED = ("_optimize_final_module", "_get_module_for_linking", "_final_module", "_finalized")


class HelperCompiler(Compiler):  # type: ignore[misc]
    """numba's own pipeline, with a code library that skips its last optimization."""

    def compile_extra(self, function: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)
        if all(hasattr(library, name) for name in _NEEDED):
            library._optimize_final_module = lambda: _keep_for_linking_only(library)
            self.state.library = library
        return super().compile_extra(function)


def _keep_for_linking_only(library: Any) -> None:
    """Set aside the copy of the code that kernels link to, and leave nothing to assemble in the library itself."""
    library._finalized = True
    copy = library._get_module_for_linking()
    library._finalized = False
    if copy is not library._final_module:
        for function in library._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # for which LLVM emits no code
