"""The pipeline that compiles one function of a rule."""

import inspect
from collections.abc import Mapping
from functools import cache
from types import CellType, CodeType, FunctionType
from typing import Any

from numba.core import codegen, compiler, ir, postproc, typed_passes, untyped_passes
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.errors import TypingError
from numba.core.ir_utils import build_definitions
from numba.core.registry import cpu_target

from ecoabm.backends.compiler import inference
from ecoabm.backends.compiler.actions import Action, to_actions
from ecoabm.backends.compiler.frontend.inlining import inline_all, prelude_source
from ecoabm.backends.compiler.frontend.translation import Program, Source, refuse
from ecoabm.backends.compiler.operations import prelude
from ecoabm.backends.compiler.operations.dispatch import Dispatcher
from ecoabm.backends.compiler.operations.plans import Operands, Plan
from ecoabm.backends.compiler.values.records import Function, LibraryFunction
from ecoabm.backends.compiler.values.typing_context import TypingContext
from ecoabm.backends.rule_inputs import scanning

_GENERATED = (prelude.rounding_error, prelude.corrected, prelude.not_none, prelude.empty_array_for)


class Routine:
    """The code of a function, which is compiled once for each list of argument types.

    Args:
        source: The code, and the constants that are compiled into it.
        signature: Its parameters. Their defaults only say that there is one.
        digest: Must differ whenever the compiled code would, and be the same in every process.
    """

    def __init__(self, source: Source, signature: inspect.Signature, digest: str) -> None:
        self.name = source.code.co_name
        self.signature = signature
        self.digest = digest
        self._source = source
        self._compiled: dict[tuple[Any, ...], Any] = {}

    def compile(self, argument_types: tuple[Any, ...]) -> Any:
        """Return Numba's CompileResult. The last argument is the function's own record."""
        if argument_types not in self._compiled:
            code = self._source.code
            location = ir.Loc(code.co_filename, code.co_firstlineno)
            location.function_name = code.co_name
            try:
                with inference.placed_at(location):
                    self._compiled[argument_types] = self._run_pipeline(argument_types)
            except TypingError as error:
                # Inference asks again in each of its rounds.
                self._compiled[argument_types] = error
        outcome = self._compiled[argument_types]
        if isinstance(outcome, Exception):
            raise TypingError(str(outcome)) from outcome
        return outcome

    def _run_pipeline(self, argument_types: tuple[Any, ...]) -> Any:
        program = Program(self._source, f"{self.name.strip('<>')}_{self.digest[:20]}")
        inline_all(program)
        program.remove_unused()
        self._lift_local_functions(program)

        flags = compiler.Flags()
        flags.nrt = True
        flags.forceinline = True
        flags.boundscheck = True
        flags.error_model = "python"
        flags.no_cpython_wrapper = True
        flags.no_cfunc_wrapper = True
        contexts = cpu_target.typing_context, cpu_target.target_context
        library = None
        if not _needs_interpreter(program):
            flags.no_compile = True
            library = _LinkOnlyLibrary(cpu_target.target_context.codegen(), self.name)
        pipeline = _Pipeline(*contexts, library, argument_types, None, flags, {})
        return pipeline.compile_ir(program.finish())

    def _lift_local_functions(self, program: Program) -> None:
        """Make a function of its own of each lambda that is passed on, and so was not inlined."""
        definitions = program.definitions()
        for _, statement in program.expressions("local_function"):
            source = statement.value.source
            origins = {name: definitions.only(cell) for name, cell in source.cells.items()}
            if statement.value.defaults or not all(
                isinstance(o, ir.Const) for o in origins.values()
            ):
                reason = "a lambda that is passed on cannot use local variables; write a method"
                raise refuse(statement.loc, reason)
            constants = {name: origin.value for name, origin in origins.items()}
            lifted = Source(source.code, {**source.namespace, **constants}, {})
            digest = scanning.code_digest(source.code)[:10] + self.digest
            routine = Routine(lifted, signature_of(source.code), digest)
            statement.value = ir.Expr(op="action", loc=statement.loc, operands=[program.record])
            statement.value.action = _with_same_globals(routine)


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    """Code that will be inlined into an engine's loop, and optimized and assembled only there."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


def _needs_interpreter(program: Program) -> bool:
    """Whether it hands values to Python, for which Numba must set up its own machine code."""
    definitions = program.definitions()
    for _, statement in program.expressions("call"):
        callee = definitions.only(statement.value.func)
        function = callee.value if isinstance(callee, ir.Global) else None
        is_error = isinstance(function, type) and issubclass(function, BaseException)
        arguments = [definitions.only(argument) for argument in statement.value.args]
        if function is print or (is_error and not all(isinstance(a, ir.Const) for a in arguments)):
            return True
    return False


def _with_same_globals(routine: Routine) -> Action:
    def plan(dispatcher: Dispatcher, operands: Operands) -> Plan:
        result = Function(routine, operands[0].fields)

        def generate(context: Any, builder: Any, values: Any) -> Any:
            context.nrt.incref(builder, result, values[0])
            return values[0]

        return Plan(result, generate)

    return Action("local function", plan)


def signature_of(
    code: CodeType, with_defaults: Mapping[str, Any] | None = None
) -> inspect.Signature:
    """Return the parameters of some code. Those named in ``with_defaults`` are optional."""
    cells = tuple(CellType() for _ in code.co_freevars)
    plain = inspect.signature(FunctionType(code, {}, closure=cells))
    parameters = [
        parameter.replace(default=None) if name in (with_defaults or {}) else parameter
        for name, parameter in plain.parameters.items()
    ]
    return plain.replace(parameters=parameters)


@cache
def _prelude_type(function: FunctionType) -> Any:
    if function.__module__ != prelude.__name__:
        return None
    if function in _GENERATED:
        return LibraryFunction(function, function.__name__)
    # Compiled code on disk is named by the whole compiler's source, and so by the prelude's too.
    digest = scanning.code_digest(function.__code__)
    return Function(Routine(prelude_source(function), inspect.signature(function), digest), {})


@cache
def dispatcher() -> Dispatcher:
    """Return the planner of all operations."""
    return Dispatcher(TypingContext(cpu_target.typing_context, _prelude_type), _prelude_type)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Inference(FunctionPass):
    _name = "ecoabm_inference"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        to_actions(state.func_ir)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        postproc.PostProcessor(state.func_ir).run()
        inference.infer_types(state, dispatcher())
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.BaseNativeLowering):
    _name = "ecoabm_lowering"

    @property
    def lowering_class(self) -> type:
        return inference.Lower


class _Pipeline(compiler.CompilerBase):
    """Numba's passes, without those that inline or fuse, and with our inference and lowering."""

    def define_pipelines(self) -> list[PassManager]:
        manager = PassManager("rule")
        for compiler_pass in (
            untyped_passes.IRProcessing,
            untyped_passes.DeadBranchPrune,
            untyped_passes.GenericRewrites,
            untyped_passes.RewriteDynamicRaises,
            untyped_passes.ReconstructSSA,
            _Inference,
            typed_passes.PreLowerStripPhis,
            typed_passes.IRLegalization,
            typed_passes.AnnotateTypes,
            _Lowering,
            typed_passes.NoPythonBackend,
        ):
            manager.add_pass(compiler_pass)
        manager.finalize()
        return [manager]
