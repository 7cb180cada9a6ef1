"""A dying epidemic decays through the subnormal numbers, on which x86 CPUs can be very slow."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

FLUSH_TO_ZERO = 0x8040  # the FTZ and DAZ bits of MXCSR


@intrinsic
def exchange_flushing(_: Any, flags: Any) -> Any:
    """Set this thread's two flushing bits, and return what they were. For x86 only."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        word, byte_pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        register = cgutils.alloca_once(builder, word)

        def transfer(instruction: str) -> None:
            signature = ir.FunctionType(ir.VoidType(), [byte_pointer])
            function = cgutils.get_or_insert_function(
                builder.module, signature, f"llvm.x86.sse.{instruction}"
            )
            builder.call(function, [builder.bitcast(register, byte_pointer)])

        transfer("stmxcsr")
        before = builder.load(register)
        builder.store(builder.or_(builder.and_(before, word(~FLUSH_TO_ZERO)), values[0]), register)
        transfer("ldmxcsr")
        return builder.and_(before, word(FLUSH_TO_ZERO))

    return types.int32(types.int32), emit
