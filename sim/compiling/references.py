"""Teaches numba to pass a named tuple by its address.

numba spreads a tuple of arrays over seven arguments for each array. With dozens of arrays, building and optimizing
those calls is most of the time that a kernel takes to compile, and a call that is not inlined copies them all.
"""

from typing import Any

from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate


class Reference(types.Type):  # type: ignore[misc]
    """The address of a named tuple. Its fields are read like the tuple's, and a named tuple among them is one too."""

    def __init__(self, bundle: Any) -> None:
        self.bundle = bundle
        super().__init__(f"Reference({bundle.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.bundle

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Reference", (self._code,)


@extending.register_model(Reference)
class _Address(extending.models.PrimitiveModel):  # type: ignore[misc]
    """In machine code, a reference is a pointer to the tuple."""

    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.bundle).get_value_type().as_pointer())


@extending.infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    """Tells type inference what type a field has."""

    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        if name not in reference.bundle.fields:
            return None
        field = reference.bundle[reference.bundle.fields.index(name)]
        return Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@extending.lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read_field(_: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    """Emit the code that loads a field, or that takes its address if it is a named tuple itself."""
    position = reference.bundle.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, position)
    return field if isinstance(reference.bundle[position], types.BaseNamedTuple) else builder.load(field)


@extending.intrinsic  # type: ignore[untyped-decorator]
def address_of(_: Any, bundle: Any) -> Any:
    """Copy the named tuple onto the caller's stack, and return a `Reference` to that copy."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.alloca_once_value(builder, args[0])

    return Reference(bundle)(bundle), generate
