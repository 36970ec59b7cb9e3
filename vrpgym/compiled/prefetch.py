"""A hint to the processor to fetch an array's entry, some time before a kernel needs it."""

from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

_INT = ir.IntType(32)


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, _INT(0), _INT(3), _INT(1)])  # to read, keep near, and as data
        return context.get_dummy_value()

    return types.none(array, types.int64), generate


prefetch = extending.intrinsic(_prefetch)  # (array, index into its flat form); no index is wrong
