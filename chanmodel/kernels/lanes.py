"""Vectors of ``WIDTH`` numbers in compiled code, which add, subtract and multiply lane by lane.

The compiler vectorizes long loops by itself. The loops of a response are short, and need their sums
held in registers, so they name their vectors. A plain number stands for that number in every lane.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from chanmodel.kernels.compiling import known_options
from chanmodel.kernels.llvm import call, check_bounds, checks_bounds


def _has_wide_registers() -> bool:
    features = getattr(getattr(numba, "config", None), "CPU_FEATURES", None)
    if features is not None:
        return "+avx512f" in features
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:
        return False


WIDTH = 16 if _has_wide_registers() else 8
_INDEX = ir.IntType(32)


class Lanes(types.Type):
    """The type of a vector."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"{WIDTH} x {dtype}")


@register_model(Lanes)
class _LanesDataModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


def _indices(values: Any) -> Any:
    return ir.Constant(ir.VectorType(_INDEX, WIDTH), list(values))


def _spread(context: Any, builder: Any, value: Any, given: Any, lanes: Lanes) -> Any:
    if given == lanes:
        return value
    empty = ir.Constant(context.get_value_type(lanes), None)
    first = builder.insert_element(
        empty, context.cast(builder, value, given, lanes.dtype), _INDEX(0)
    )
    return builder.shuffle_vector(first, empty, _indices([0] * WIDTH))


def _arithmetic(operation: Callable, whole: str, real: str, *flags: str) -> None:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        lanes = a if isinstance(a, Lanes) else b

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            both = [_spread(context, builder, value, given, lanes) for value, given in pairs]
            if isinstance(lanes.dtype, types.Integer):
                return getattr(builder, whole)(*both)  # it wraps
            return getattr(builder, real)(*both, flags=("contract", *flags))

        return lanes(a, b), build

    @overload(operation, jit_options=known_options(forceinline=True, _nrt=False))
    def _(a, b):  # type: ignore[no-untyped-def]  # Numba compares the two signatures
        vectors = {given for given in (a, b) if isinstance(given, Lanes)}
        return (lambda a, b: apply(a, b)) if len(vectors) == 1 else None


_arithmetic(operator.add, "add", "fadd")
_arithmetic(operator.sub, "sub", "fsub")
_arithmetic(operator.mul, "mul", "fmul")
_arithmetic(operator.truediv, "sdiv", "fdiv", "arcp", "ninf", "afn")  # to 2 ulp, and twice as fast


def _address(context: Any, builder: Any, signature: Any, arguments: Any, count: Any) -> Any:
    """Of the vector at an index of a flat array, of which ``count`` lanes are touched."""
    kind, array = (
        signature.args[0],
        context.make_array(signature.args[0])(context, builder, arguments[0]),
    )
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if checks_bounds(context):
        with builder.if_then(builder.icmp_signed(">", count, count.type(0))):
            last = builder.add(index, builder.sub(count, count.type(1)))
            check_bounds(context, builder, array.nitems, index, last)
    pointer = context.get_value_type(Lanes(kind.dtype)).as_pointer()
    return builder.bitcast(builder.gep(array.data, [index]), pointer)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """``array.flat[index : index + WIDTH]``."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = context.get_constant(types.intp, WIDTH)
        return builder.load(_address(context, builder, signature, arguments, whole), align=4)

    return (Lanes(array.dtype)(array, index), build) if array.layout == "C" else None


@intrinsic
def store(typing: Any, array: Any, index: Any, values: Any, room: Any) -> Any:
    """Write at most ``room`` lanes to ``array.flat[index:]``."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        count = context.cast(builder, arguments[3], signature.args[3], types.intp)
        whole = builder.icmp_signed(">=", count, count.type(WIDTH))
        count = builder.select(whole, count.type(WIDTH), count)
        address = _address(context, builder, signature, arguments, count)
        with builder.if_else(whole, likely=True) as (all_lanes, some_lanes):
            with all_lanes:
                builder.store(arguments[2], address, align=4)
            with some_lanes:
                limit = _spread(context, builder, count, types.intp, Lanes(types.int32))
                mask = builder.icmp_signed("<", _indices(range(WIDTH)), limit)
                name = f"llvm.masked.store.v{WIDTH}f{array.dtype.bitwidth}.p0"
                call(builder, name, ir.VoidType(), arguments[2], address, _INDEX(4), mask)

    fits = array.layout == "C" and values == Lanes(array.dtype)
    return (types.void(array, index, values, room), build) if fits else None


@intrinsic
def filled(typing: Any, number: Any) -> Any:
    """The number in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(context, builder, arguments[0], number, Lanes(number))

    return Lanes(number)(number), build


@intrinsic
def fixed_point(typing: Any, turns: Any) -> Any:
    """float64 turns as int32 phases, of which 2³² make a turn; so whole turns drop out."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (value,) = arguments
        rest = builder.fsub(value, call(builder, f"llvm.rint.v{WIDTH}f64", value.type, value))
        # Beside this number a float64 counts in 2⁻³², which leaves the phase in its low bits.
        shifted = builder.fadd(rest, ir.Constant(value.type, [1.5 * 2**20] * WIDTH))
        bits = builder.bitcast(shifted, ir.VectorType(ir.IntType(64), WIDTH))
        return builder.trunc(bits, ir.VectorType(_INDEX, WIDTH))

    return (Lanes(types.int32)(turns), build) if turns == Lanes(types.float64) else None


@intrinsic
def magnitude(typing: Any, whole: Any) -> Any:
    """The absolute values of int32 lanes, as float32."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real = builder.sitofp(arguments[0], ir.VectorType(ir.FloatType(), WIDTH))
        return call(builder, f"llvm.fabs.v{WIDTH}f32", real.type, real)

    return (Lanes(types.float32)(whole), build) if whole == Lanes(types.int32) else None


@intrinsic
def root(typing: Any, values: Any) -> Any:
    """The square roots of the absolute values of float64 lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        size = call(builder, f"llvm.fabs.v{WIDTH}f64", arguments[0].type, arguments[0])
        return call(builder, f"llvm.sqrt.v{WIDTH}f64", size.type, size)

    return (values(values), build) if values == Lanes(types.float64) else None


@intrinsic
def widened(typing: Any, values: Any) -> Any:
    """float32 lanes as float64."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fpext(arguments[0], ir.VectorType(ir.DoubleType(), WIDTH))

    return (Lanes(types.float64)(values), build) if values == Lanes(types.float32) else None


@intrinsic
def narrowed(typing: Any, values: Any) -> Any:
    """float64 lanes as float32."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fptrunc(arguments[0], ir.VectorType(ir.FloatType(), WIDTH))

    return (Lanes(types.float32)(values), build) if values == Lanes(types.float64) else None


@intrinsic
def positive_part(typing: Any, values: Any) -> Any:
    """Real lanes, with 0 in place of the negative ones."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero = ir.Constant(arguments[0].type, None)
        return builder.select(builder.fcmp_ordered(">", arguments[0], zero), arguments[0], zero)

    return values(values), build


@intrinsic
def total(typing: Any, values: Any) -> Any:
    """The sum of real lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = (builder.extract_element(arguments[0], _INDEX(i)) for i in range(WIDTH))
        return functools.reduce(builder.fadd, lanes)

    return values.dtype(values), build


def _shuffle(order: list[int]) -> Any:
    @intrinsic
    def shuffled(typing: Any, a: Any, b: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.shuffle_vector(*arguments, _indices(order))

        return (a(a, b), build) if a == b else None

    return shuffled


_WOVEN = [lane // 2 + WIDTH * (lane % 2) for lane in range(2 * WIDTH)]
weave_low = _shuffle(_WOVEN[:WIDTH])
"""a₀, b₀, a₁, b₁, … from the first half of each."""
weave_high = _shuffle(_WOVEN[WIDTH:])
"""The same from the second half."""
cross = _shuffle([lane + 1 if lane % 2 == 0 else WIDTH + lane - 1 for lane in range(WIDTH)])
"""a₁, b₀, a₃, b₂, …; so ``cross(0 − z, z)`` is j·z for complex numbers in pairs of lanes."""
backwards = _shuffle(list(range(WIDTH))[::-1])
"""The lanes of a, from the last to the first."""
