"""The solver's innermost loop, written in LLVM's portable vectors.

Left to itself, LLVM widens 16-bit integers before it multiplies them. Given the products in
pairs, it uses the processor's own instruction for that, which is twice as fast.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

#: The integers in a vector. Lengths must be multiples of this.
LANES = 16


def _integer_dots(typing: Any, rows: Any, x: Any) -> Any:
    """Return the 32-bit dot product of 16-bit `x` with the start of each of a tuple of rows."""
    word = ir.IntType(32)
    narrow, wide = ir.VectorType(ir.IntType(16), LANES), ir.VectorType(word, LANES)
    pairs = ir.VectorType(word, LANES // 2)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def load(array: Any, i: Any) -> Any:
            address = builder.gep(builder.bitcast(array.data, narrow.as_pointer()), [i])
            return builder.sext(builder.load(address, align=2), wide)

        vector = context.make_array(x)(context, builder, arguments[1])
        arrays = [
            context.make_array(rows.dtype)(context, builder, row)
            for row in cgutils.unpack_tuple(builder, arguments[0])
        ]
        sums = [cgutils.alloca_once_value(builder, pairs(None)) for _ in arrays]
        n_steps = builder.udiv(vector.nitems, vector.nitems.type(LANES))
        with cgutils.for_range(builder, n_steps) as loop:
            for array, total in zip(arrays, sums, strict=True):
                products = builder.mul(load(array, loop.index), load(vector, loop.index))
                even, odd = (
                    builder.shuffle_vector(products, products, pairs(list(range(i, LANES, 2))))
                    for i in (0, 1)
                )
                builder.store(builder.add(builder.load(total), builder.add(even, odd)), total)
        add_up = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(word, [pairs]),
            f"llvm.vector.reduce.add.v{LANES // 2}i32",
        )
        totals = [builder.call(add_up, [builder.load(total)]) for total in sums]
        return context.make_tuple(builder, signature.return_type, totals)

    return types.UniTuple(types.int32, len(rows))(rows, x), generate


integer_dots: Any = intrinsic(_integer_dots)
