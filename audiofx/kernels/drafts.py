"""Gets a function's LLVM assembly from numba, and skips numba's own machine code generation.

Left alone, numba optimizes each helper, the kernel and its entry twice over, and makes machine
code of each. None of that would be run: the finished module is optimized once, as a whole.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Draft(JITCodeLibrary):  # type: ignore[misc]
    """A compiled function that can be linked into other code, but not called."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class Drafter(Compiler):  # type: ignore[misc]
    """A numba compiler that stops at LLVM's assembly. Pass it as `pipeline_class`."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Draft(self.state.targetctx.codegen(), "draft")
