"""Passing a named tuple of arrays between compiled functions as one pointer.

numba passes a flock as some two hundred values, and writing them out for every call would be most of the time that a
model takes to compile. Once the calls are inlined the pointer disappears, so the machine code is as good.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Pinned(types.Type):
    def __init__(self, held: Any) -> None:
        self.held, self.kinds = held, dict(zip(held.fields, held.types, strict=True))
        super().__init__(f"Pinned({held})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Pinned", tuple(dict.fromkeys(self.held.types))


@register_model(Pinned)
class _PinnedModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Pinned) -> None:
        super().__init__(manager, kind, manager.lookup(kind.held).get_value_type().as_pointer())


@infer_getattr
class _FieldType(AttributeTemplate):
    key = Pinned

    def generic_resolve(self, pinned: Pinned, name: str) -> Any:
        return pinned.kinds.get(name)


@lower_getattr_generic(Pinned)
def _field(context: Any, builder: Any, pinned: Pinned, pointer: Any, name: str) -> Any:
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, pinned.held.fields.index(name)))
    return impl_ret_borrowed(context, builder, pinned.kinds[name], value)


@intrinsic
def pin(typing: Any, held: Any) -> Any:
    """The same fields, until the calling function returns."""
    return Pinned(held)(held), lambda context, builder, signature, values: cgutils.alloca_once_value(builder, values[0])
