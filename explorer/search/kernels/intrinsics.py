"""The few machine-level operations that numba cannot express, written in LLVM's portable vector form."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 16
"""Complex samples that the vector operations take at once."""
_FAST = ("contract", "nnan", "nsz")


@intrinsic
def call(context: Any, function: Any, plan: Any, source: Any, target: Any) -> Any:
    """Call ``void function(plan, source, target)`` by address, which unlike a ctypes object can be cached."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        callee = builder.inttoptr(arguments[0], ir.FunctionType(ir.VoidType(), [pointer] * 3).as_pointer())
        builder.call(callee, [builder.inttoptr(argument, pointer) for argument in arguments[1:]])

    return types.void(function, plan, source, target), generate


def _vector_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, ir.VectorType(ir.FloatType(), 2 * LANES).as_pointer())


def _pick(builder: Any, lanes: list[int], first: Any, second: Any = None) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(first, first if second is None else second, mask)


@intrinsic
def largest_power(context: Any, address: Any) -> Any:
    """The largest |z|² of the LANES complex64 numbers at an address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = builder.load(_vector_at(builder, arguments[0]), align=8)
        squares = builder.fmul(values, values)
        values = builder.fadd(squares, _pick(builder, [lane ^ 1 for lane in range(2 * LANES)], squares))
        width = LANES
        while width > 1:
            low, high = (_pick(builder, list(range(start, start + width)), values) for start in (0, width))
            values, width = builder.select(builder.fcmp_ordered(">", low, high), low, high), width // 2
        return builder.extract_element(values, ir.Constant(ir.IntType(32), 0))

    return types.float32(address), generate


@intrinsic
def multiply_lanes(context: Any, first: Any, second: Any, target: Any) -> Any:
    """The products of the LANES complex64 numbers at two addresses, stored at a third."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        a, b = (builder.load(_vector_at(builder, address), align=8) for address in arguments[:2])
        lanes = range(2 * LANES)
        straight = builder.fmul(a, _pick(builder, [lane & ~1 for lane in lanes], b), flags=_FAST)
        swapped, imaginary = (
            _pick(builder, [lane ^ 1 for lane in lanes], a),
            _pick(builder, [lane | 1 for lane in lanes], b),
        )
        crossed = builder.fmul(swapped, imaginary, flags=_FAST)
        real, imag = builder.fsub(straight, crossed, flags=_FAST), builder.fadd(straight, crossed, flags=_FAST)
        product = _pick(builder, [lane + 2 * LANES * (lane & 1) for lane in lanes], real, imag)
        builder.store(product, _vector_at(builder, arguments[2]), align=8)

    return types.void(first, second, target), generate
