"""How the ray kernels are compiled. There are some seventy, and the first run waits for them all."""

import gc
from typing import Any, cast

from llvmlite.binding import parse_assembly
from numba import types
from numba.core.compiler import Compiler

from facade_eval.compiled import Function, kernel

# No kernel allocates, so none needs to count references to arrays.
_OPTIONS = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "fastmath": {"contract", "arcp", "reassoc", "nsz", "afn"},
}
_LIBRARY_PARTS = ("_optimize_final_module", "_optimize_functions", "_final_module", "_shared_module")


class _LinkOnly(Compiler):  # type: ignore[misc]
    """Keeps a kernel's IR for its callers, and makes no machine code of its own.

    numba optimises and assembles each kernel together with all that it calls, which repeats that work at every
    level. If numba's libraries change shape, this does nothing, and compiling takes longer.
    """

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        library = self.state.targetctx.codegen().create_library("inner")
        if not all(hasattr(library, part) for part in _LIBRARY_PARTS):
            return
        library.enable_object_caching()
        self.state.library = library

        def set_aside() -> None:
            module = library._shared_module = library._final_module
            for function in module.functions:
                if not function.is_declaration and function.linkage.name == "external":
                    function.linkage = "linkonce_odr"
            # All that numba looks up in the machine code is the kernel's environment.
            stub = parse_assembly(
                "\n".join(str(name) for name in module.global_variables if "NumbaEnv" in name.name)
            )
            stub.name, stub.triple, stub.data_layout = module.name, module.triple, module.data_layout
            library._final_module = stub

        library._optimize_final_module = set_aside
        library._optimize_functions = lambda module: setattr(
            module, "data_layout", library._final_module.data_layout
        )


class _Uninterrupted(Compiler):  # type: ignore[misc]
    """Compiles with the garbage collector paused, which would otherwise take a tenth of the time."""

    def compile_extra(self, function: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


def entry(function: Function) -> Function:
    """A kernel that Python calls."""
    return kernel(**_OPTIONS, pipeline_class=_Uninterrupted)(function)


def inner(function: Function, inline: bool = False) -> Function:
    """A kernel that only kernels may call."""
    options = {"no_cpython_wrapper": True, "forceinline": inline, "pipeline_class": _LinkOnly}
    compiled: Any = kernel(**_OPTIONS, **options)(function)
    # numba would compile it again for each constant that a caller passes, or starts a variable with.
    if template := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda args, names: template(tuple(map(types.unliteral, args)), names)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """An inner kernel that is hot and has few callers. A call would copy seven words for each of its arrays."""
    return inner(function, inline=True)
