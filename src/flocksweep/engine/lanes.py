"""Eight particles at a time, for compiled code.

A `Lanes` value holds one number, or one 2D or 3D vector, for each of eight particles. Arithmetic and comparisons
work on it as on NumPy arrays, and each operation is one SIMD instruction an axis. So models read like the equations
for one particle, serve both dimensions, and do not depend on the compiler's vectoriser. Plain numbers take the
precision of the lanes they meet; lanes of different precision meet only through `single` and `double`.

Only this module uses LLVM and numba's internals, which is why pyproject.toml bounds the versions of both.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from flocksweep.support.jit import FAST_MATH

WIDTH = 8
Lanes: TypeAlias = Any
Rows: TypeAlias = Any  # a tuple of arrays, one for each axis


class LanesType(types.Type):
    """numba's type for `Lanes`: the type of each number, and the number of axes (1 for a scalar)."""

    def __init__(self, dtype: Any, axes: int = 1) -> None:
        self.dtype, self.axes = dtype, axes
        super().__init__(f"Lanes({dtype}, {axes})")


def _register(dtype: Any) -> ir.VectorType:
    if isinstance(dtype, types.Float):
        return ir.VectorType(ir.FloatType() if dtype.bitwidth == 32 else ir.DoubleType(), WIDTH)
    return ir.VectorType(ir.IntType(1 if dtype == types.boolean else dtype.bitwidth), WIDTH)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.ArrayType(_register(kind.dtype), kind.axes))


def _shuffle(builder: Any, register: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(register, register, ir.Constant(_register(types.int32), order))


def _splat(builder: Any, number: Any) -> Any:
    blank = ir.Constant(ir.VectorType(number.type, WIDTH), ir.Undefined)
    return _shuffle(builder, builder.insert_element(blank, number, cgutils.int32_t(0)), [0] * WIDTH)


def _call(builder: Any, name: str, *registers: Any) -> Any:
    kind = registers[0].type
    signature = ir.FunctionType(kind, [kind] * len(registers))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v8{kind.element.intrinsic_name}")
    return builder.call(function, registers)


# Operations on each axis alike


def _common(*operands: Any, ignoring: int = 0) -> LanesType | None:
    """The type to which operands broadcast, or None if they cannot meet.

    The precision of the first `ignoring` operands does not count, as for the condition of `where`.
    """
    dtypes = {kind.dtype for kind in operands[ignoring:] if isinstance(kind, LanesType)}
    if len(dtypes) != 1 or not all(isinstance(kind, LanesType | types.Number | types.Boolean) for kind in operands):
        return None
    return LanesType(dtypes.pop(), max(kind.axes for kind in operands if isinstance(kind, LanesType)))


def _on_each_axis(emit: Callable[..., Any], ignoring: int = 0) -> Callable[..., Any]:
    """Turn `emit(builder, dtype, *registers)`, which writes one axis, into a code generator for numba."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common: Any = _common(*signature.args, ignoring=ignoring)

        def register(kind: Any, value: Any, axis: int) -> Any:
            if isinstance(kind, LanesType):
                return builder.extract_value(value, axis if kind.axes > 1 else 0)
            return _splat(builder, context.cast(builder, value, kind, common.dtype))

        operands = list(zip(signature.args, values, strict=True))
        axes = [[register(kind, value, axis) for kind, value in operands] for axis in range(common.axes)]
        return cgutils.pack_array(builder, [emit(builder, common.dtype, *registers) for registers in axes])

    return generate


def _define_operator(operation: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    def result(left: Any, right: Any) -> LanesType | None:
        common = _common(left, right)
        return LanesType(types.boolean, common.axes) if common and compares else common

    type_callable(operation)(lambda context: result)
    for other in (types.Number, types.Boolean):
        lower_builtin(operation, LanesType, other)(_on_each_axis(emit))
        lower_builtin(operation, other, LanesType)(_on_each_axis(emit))
    lower_builtin(operation, LanesType, LanesType)(_on_each_axis(emit))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, left: Any, right: Any) -> Any:
        if isinstance(dtype, types.Float):
            return getattr(builder, f"f{instruction}")(left, right, flags=FAST_MATH)
        return getattr(builder, instruction)(left, right)

    return emit


def _comparison(symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, left: Any, right: Any) -> Any:
        return (builder.fcmp_ordered if isinstance(dtype, types.Float) else builder.icmp_signed)(symbol, left, right)

    return emit


def _define_unary_operator(operation: Any, emit: Callable[..., Any]) -> None:
    def result(value: Any) -> LanesType | None:
        return value if isinstance(value, LanesType) else None

    type_callable(operation)(lambda context: result)
    lower_builtin(operation, LanesType)(_on_each_axis(emit))


def _define_operators() -> None:
    for plain, in_place, instruction in (
        (operator.add, operator.iadd, "add"),
        (operator.sub, operator.isub, "sub"),
        (operator.mul, operator.imul, "mul"),
        (operator.truediv, operator.itruediv, "div"),
        (operator.and_, operator.iand, "and_"),
        (operator.or_, operator.ior, "or_"),
        (operator.xor, operator.ixor, "xor"),
        (operator.lshift, operator.ilshift, "shl"),
        (operator.rshift, operator.irshift, "lshr"),
    ):
        _define_operator(plain, _arithmetic(instruction))
        _define_operator(in_place, _arithmetic(instruction))
    # Every comparison with NaN is false, `!=` too. Write `~(a == b)` for NumPy's meaning.
    for name, symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
        _define_operator(getattr(operator, name), _comparison(symbol), compares=True)
    _define_unary_operator(operator.neg, lambda builder, dtype, value: builder.fneg(value))
    _define_unary_operator(abs, lambda builder, dtype, value: _call(builder, "fabs", value))
    _define_unary_operator(
        operator.invert, lambda builder, dtype, value: builder.xor(value, ir.Constant(value.type, [-1] * WIDTH))
    )


_define_operators()


@intrinsic
def where(typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """As `numpy.where`. One of the two choices must be lanes."""
    result = _common(condition, chosen, otherwise, ignoring=1)
    emit = _on_each_axis(lambda builder, dtype, *registers: builder.select(*registers), ignoring=1)
    return (result(condition, chosen, otherwise), emit) if result else None


def _function(name: str) -> Any:
    emit = _on_each_axis(lambda builder, dtype, register: _call(builder, name, register))
    return intrinsic(lambda typing, value: (value(value), emit))


sqrt, floor, rint = _function("sqrt"), _function("floor"), _function("rint")


def from_libm(name: str) -> Any:
    """Make a function of double lanes that calls the system's function for each lane: exact, but slow."""

    def emit(builder: Any, dtype: Any, *registers: Any) -> Any:
        signature = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * len(registers))
        function = cgutils.get_or_insert_function(builder.module, signature, name)
        result = registers[0]
        for number in range(WIDTH):
            lane = cgutils.int32_t(number)
            value = builder.call(function, [builder.extract_element(register, lane) for register in registers])
            result = builder.insert_element(result, value, lane)
        return result

    if name in ("atan2", "pow"):
        return intrinsic(lambda typing, left, right: (_common(left, right)(left, right), _on_each_axis(emit)))  # type: ignore[misc]
    return intrinsic(lambda typing, value: (value(value), _on_each_axis(emit)))


def _conversion_instruction(source: Any, target: Any) -> str:
    widens = source.bitwidth < target.bitwidth
    if isinstance(source, types.Float) and isinstance(target, types.Float):
        return "fpext" if widens else "fptrunc"
    if isinstance(source, types.Float):
        return "fptosi"
    if isinstance(target, types.Float):
        return "sitofp"
    return "zext" if widens else "trunc"


def _conversion(target: Any, instruction: str | None = None) -> Any:
    def emit(builder: Any, dtype: Any, register: Any) -> Any:
        if dtype == target:
            return register
        convert = getattr(builder, instruction or _conversion_instruction(dtype, target))
        return convert(register, _register(target))

    return intrinsic(lambda typing, value: (LanesType(target, value.axes)(value), _on_each_axis(emit)))


single, double = _conversion(types.float32), _conversion(types.float64)
int32, int64 = _conversion(types.int32), _conversion(types.int64)
bits_of_single, bits_of_double = _conversion(types.int32, "bitcast"), _conversion(types.int64, "bitcast")
single_from_bits, double_from_bits = _conversion(types.float32, "bitcast"), _conversion(types.float64, "bitcast")


@intrinsic
def zeros_like(typing: Any, value: Any) -> Any:
    """Return zeros of the same precision and number of axes."""
    return value(value), _on_each_axis(lambda builder, dtype, register: ir.Constant(register.type, None))


@intrinsic
def filled_like(typing: Any, template: Any, number: Any) -> Any:
    """Return `number` in every lane, with the precision and axes of `template`."""
    return template(template, number), _on_each_axis(lambda builder, dtype, _, register: register)


# Across axes and across lanes


@intrinsic
def dot(typing: Any, left: Any, right: Any) -> Any:
    """Return the scalar product of two vectors, in each lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        products = _on_each_axis(_arithmetic("mul"))(context, builder, signature, values)
        result, *others = cgutils.unpack_tuple(builder, products)
        for product in others:
            result = builder.fadd(product, result, flags=FAST_MATH)
        return cgutils.pack_array(builder, [result])

    return (LanesType(left.dtype)(left, right), generate) if _common(left, right) else None


@intrinsic
def smallest(typing: Any, vector: Any) -> Any:
    """Return the smallest of a vector's components, in each lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result, *others = cgutils.unpack_tuple(builder, values[0])
        for axis in others:
            result = builder.select(builder.fcmp_ordered("<", axis, result), axis, result)
        return cgutils.pack_array(builder, [result])

    return LanesType(vector.dtype)(vector), generate


@intrinsic
def axes_of(typing: Any, value: Any) -> Any:
    """Return a vector's number of axes. It is known when compiling, so a branch on it costs nothing."""
    return types.int64(value), lambda context, *_: context.get_constant(types.int64, value.axes)


@intrinsic(prefer_literal=True)
def component(typing: Any, vector: Any, axis: Any) -> Any:
    """Return one axis of a vector. The axis must be known when compiling."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.pack_array(builder, [builder.extract_value(values[0], axis.literal_value)])

    return (LanesType(vector.dtype)(vector, axis), generate) if isinstance(axis, types.IntegerLiteral) else None


@intrinsic
def vector_like(typing: Any, template: Any, x: Any, y: Any, z: Any) -> Any:
    """A vector with as many axes as `template`. In 2D, `z` is never computed."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.pack_array(builder, [builder.extract_value(part, 0) for part in values[1 : template.axes + 1]])

    return LanesType(x.dtype, template.axes)(template, x, y, z), generate


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum over the eight lanes, in every lane."""

    def emit(builder: Any, dtype: Any, register: Any) -> Any:
        for reach in (4, 2, 1):
            register = builder.fadd(register, _shuffle(builder, register, [lane ^ reach for lane in range(WIDTH)]))
        return register

    return value(value), _on_each_axis(emit)


@intrinsic
def any_lane(typing: Any, condition: Any) -> Any:
    """Return whether a condition holds in any lane, on any axis, as a plain bool."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        either, *others = cgutils.unpack_tuple(builder, values[0])
        for axis in others:
            either = builder.or_(either, axis)
        bits = builder.bitcast(either, ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(condition), generate


@intrinsic
def one_lane(typing: Any, value: Any, lane: Any) -> Any:
    """The value of one lane, in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        axes = cgutils.unpack_tuple(builder, values[0])
        return cgutils.pack_array(builder, [_splat(builder, builder.extract_element(axis, values[1])) for axis in axes])

    return value(value, lane), generate


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """Return the integers 0 to 7, one in each lane."""
    numbers = ir.Constant(_register(types.int32), list(range(WIDTH)))
    return LanesType(types.int32)(), lambda context, builder, *_: cgutils.pack_array(builder, [numbers])


# Memory. `rows` is one array, or a tuple of them for a vector; each has room for eight values past its last.


def _held_in(rows: Any) -> LanesType:
    return LanesType(rows.dtype.dtype, rows.count) if isinstance(rows, types.UniTuple) else LanesType(rows.dtype)


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    kind = signature.args[0]
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    several = isinstance(kind, types.UniTuple)
    array = context.make_array(kind.dtype if several else kind)
    rows = cgutils.unpack_tuple(builder, values[0]) if several else [values[0]]
    return [builder.gep(array(context, builder, row).data, [index]) for row in rows]


@intrinsic
def load(typing: Any, rows: Any, first: Any) -> Any:
    """The values of eight consecutive particles."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        pointer = _register(_held_in(rows).dtype).as_pointer()
        addresses = _addresses(context, builder, *call)
        return cgutils.pack_array(builder, [builder.load(builder.bitcast(at, pointer), align=4) for at in addresses])

    return _held_in(rows)(rows, first), generate


@intrinsic
def repeat(typing: Any, rows: Any, index: Any) -> Any:
    """The value of one particle, in every lane."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        addresses = _addresses(context, builder, *call)
        return cgutils.pack_array(builder, [_splat(builder, builder.load(at)) for at in addresses])

    return _held_in(rows)(rows, index), generate


@intrinsic
def store(typing: Any, rows: Any, first: Any, value: Any, count: Any) -> Any:
    """Write the first `count` lanes, and leave what follows alone: another thread may own it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature, values)
        targets = list(zip(addresses, cgutils.unpack_tuple(builder, values[2]), strict=True))
        wanted = context.cast(builder, values[3], count, types.intp)
        with builder.if_else(builder.icmp_signed(">=", wanted, wanted.type(WIDTH))) as (whole, part):
            with whole:
                for at, register in targets:
                    builder.store(register, builder.bitcast(at, register.type.as_pointer()), align=4)
            with part, cgutils.for_range(builder, wanted) as lane:
                for at, register in targets:
                    builder.store(builder.extract_element(register, lane.index), builder.gep(at, [lane.index]))
        return context.get_dummy_value()

    return (types.none(rows, first, value, count), generate) if value == _held_in(rows) else None


# Passing a flock between compiled functions


class Pinned(types.Type):
    """numba's type for a pointer to a named tuple, whose fields are read as the tuple's are."""

    def __init__(self, held: Any) -> None:
        self.held = held
        self.kinds = dict(zip(held.fields, held.types, strict=True))
        super().__init__(f"Pinned({held})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        """Keep the names of compiled functions short, by listing each type of field once."""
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
    """Return a pointer to a named tuple of arrays, which is valid until the calling function returns.

    numba passes a flock as some two hundred values, and writing them out for every call would be most of the time
    that a model takes to compile. Once the calls are inlined the pointer disappears, so the machine code is as good.
    """
    return Pinned(held)(held), lambda context, builder, signature, values: cgutils.alloca_once_value(builder, values[0])
