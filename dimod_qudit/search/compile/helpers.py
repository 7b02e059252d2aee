"""Less time for compiling a kernel's helpers, at no cost in speed.

Numba compiles a helper again for each literal and each type of index that it is called with, and
passes a named tuple as some seven values for each of its arrays. Here a literal is a plain number,
and an inlined helper gets a wide index and the tuple's address. LLVM undoes all that as it inlines.
"""

from typing import Any

from numba import extending, types
from numba.core import cgutils, cpu
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate


class Reference(types.Type):
    """The address of a named tuple."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other == self.target else None

    def can_convert_to(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other == self.target else None


@extending.register_model(Reference)
class _Pointer(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.target[kind.target.fields.index(name)]


@extending.lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, address, 0, kind.target.fields.index(name)))


@extending.lower_cast(types.BaseNamedTuple, Reference)
def _address(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)


@extending.lower_cast(Reference, types.BaseNamedTuple)
def _value(context: Any, builder: Any, source: Any, target: Any, address: Any) -> Any:
    return builder.load(address)


def generalize(helper: Any, is_inlined: bool) -> None:
    """Have a helper compiled for the general types of its arguments.

    One that is called gets its tuples by value, or its loops would load each field again.
    """

    def general(kind: Any) -> Any:
        kind = kind.target if isinstance(kind, Reference) else types.unliteral(kind)
        if is_inlined and isinstance(kind, types.BaseNamedTuple):
            return Reference(kind)
        return types.int64 if is_inlined and kind == types.uint32 else kind

    template = helper.get_call_template
    helper.get_call_template = lambda kinds, named: template(tuple(map(general, kinds)), named)


def skip_machine_code_of_helpers() -> None:
    """Optimize and assemble only what Python calls. Numba does so for each helper by itself too.

    This changes Numba for the whole process, so it is only for those that do nothing but compile.
    """
    executable = cpu.CPUContext.get_executable

    def get_executable(context: Any, library: Any, function: Any, environment: Any) -> Any:
        names = (each.name for each in library._final_module.functions)
        if library._finalized or function.llvm_cpython_wrapper_name in names:  # loaded, or a kernel
            return executable(context, library, function, environment)
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        library.finalize()
        return [].clear  # Numba knows a function by a built-in one, and never calls a helper's.

    cpu.CPUContext.get_executable = get_executable
