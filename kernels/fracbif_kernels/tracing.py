"""Loops, branches and memory for kernels over packs, and their way into Numba."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

from llvmlite import ir

from fracbif_kernels.pack import (
    DOUBLE,
    INT,
    WORD,
    Mask,
    Pack,
    Real,
    broadcast,
    emitter,
    splat,
    unmasked,
    vector_of,
)


def _word(value: Index | int) -> Any:
    return value.value if isinstance(value, Index) else WORD(value)


def _arithmetic(instruction: str) -> Callable[[Index, Index | int], Index]:
    return lambda self, other: Index(getattr(emitter.builder, instruction)(self.value, _word(other)))


def _comparison(relation: str) -> Callable[[Index, Index | int], Index]:
    """It gives 1 or 0."""
    return lambda self, other: Index(
        emitter.builder.zext(emitter.builder.icmp_signed(relation, self.value, _word(other)), WORD)
    )


class Index:
    """An integer that is known only when the kernel runs, the same for all lanes."""

    def __init__(self, value: Any) -> None:
        self.value = value

    __add__, __sub__, __mul__, __floordiv__, __mod__ = map(_arithmetic, ("add", "sub", "mul", "sdiv", "srem"))
    __radd__, __rmul__ = __add__, __mul__

    @staticmethod
    def of(value: int) -> Index:
        return Index(WORD(int(value)))

    def at_most(self, limit: Index | int) -> Index:
        smaller = emitter.builder.icmp_signed("<", self.value, _word(limit))
        return Index(emitter.builder.select(smaller, self.value, _word(limit)))

    def within(self, power_of_two: int) -> Index:
        """The remainder, in one instruction where `%` must allow for a sign."""
        return Index(emitter.builder.and_(self.value, WORD(power_of_two - 1)))

    is_below, equals = map(_comparison, ("<", "=="))

    @staticmethod
    def first_of(whole: Pack) -> Index:
        return Index(emitter.builder.fptosi(emitter.builder.extract_element(whole.value, INT(0)), WORD))

    @staticmethod
    def lane_of(mask: Mask, lane: int) -> Index:
        """1 or 0."""
        bits = emitter.builder.zext(emitter.builder.bitcast(mask.value, ir.IntType(emitter.lanes)), WORD)
        return Index(emitter.builder.and_(emitter.builder.lshr(bits, WORD(lane)), WORD(1)))

    def as_pack(self) -> Pack:
        return Pack(broadcast(emitter.builder.sitofp(self.value, DOUBLE)))


class Counter:
    """An index that changes."""

    def __init__(self, initial: Index | int = 0) -> None:
        self._slot = emitter.cgutils.alloca_once(emitter.builder, WORD)
        emitter.builder.store(_word(initial), self._slot)

    def get(self) -> Index:
        return Index(emitter.builder.load(self._slot))

    def add(self, change: Index | int) -> None:
        emitter.builder.store((self.get() + change).value, self._slot)


class Memory:
    """A contiguous array, addressed flat and without bounds checks. It holds doubles, or else indices."""

    def __init__(self, data: Any, row_length: Index | int = 0) -> None:
        self.data = data
        self.row_length = Index(_word(row_length))  # the last dimension, for an array

    @staticmethod
    def on_stack(packs: int) -> Memory:
        """It lives in registers if LLVM can tell every place that is used."""
        return Memory(emitter.cgutils.alloca_once(emitter.builder, DOUBLE, size=packs * emitter.lanes))

    def _place(self, offset: Index | int) -> Any:
        return emitter.builder.gep(self.data, [_word(offset)])

    def _pack_place(self, offset: Index | int) -> Any:
        return emitter.builder.bitcast(self._place(offset), vector_of(DOUBLE).as_pointer())

    def beyond(self, offset: Index | int) -> Memory:
        return Memory(self._place(offset), self.row_length)

    def load(self, offset: Index | int) -> Pack:
        return Pack(emitter.builder.load(self._pack_place(offset), align=8))

    def store(self, offset: Index | int, value: Real) -> None:
        emitter.builder.store(unmasked(value).value, self._pack_place(offset), align=8)

    def load_one(self, offset: Index | int) -> Pack:
        """One number, in every lane."""
        return Pack(broadcast(emitter.builder.load(self._place(offset))))

    def gather(self, offsets: Sequence[Index]) -> Pack:
        """Each lane from a place of its own."""
        builder, pack = emitter.builder, ir.Constant(vector_of(DOUBLE), ir.Undefined)
        for lane, offset in enumerate(offsets):
            pack = builder.insert_element(pack, builder.load(self._place(offset)), INT(lane))
        return Pack(pack)

    def copy_one(self, offset: Index | int, source: Memory, source_offset: Index | int) -> None:
        emitter.builder.store(emitter.builder.load(source._place(source_offset)), self._place(offset))

    def load_index(self, offset: Index | int) -> Index:
        value = emitter.builder.load(self._place(offset))
        convert = emitter.builder.fptosi if value.type == DOUBLE else emitter.builder.zext
        return Index(convert(value, WORD))

    def store_index(self, offset: Index | int, value: Index | int) -> None:
        kind = self.data.type.pointee
        convert = emitter.builder.sitofp if kind == DOUBLE else emitter.builder.trunc
        emitter.builder.store(convert(_word(value), kind), self._place(offset))


class Variables:
    """Packs that change in a loop or a branch. They live in registers where there is room."""

    def __init__(self, initial: Sequence[Real]) -> None:
        self._slots = [self._allocate() for _ in initial]
        self.set(initial)

    def _allocate(self) -> Any:
        return emitter.cgutils.alloca_once(emitter.builder, vector_of(DOUBLE))

    def _places(self) -> list[Any]:
        return self._slots

    def get(self) -> list[Pack]:
        return [Pack(emitter.builder.load(place)) for place in self._places()]

    def set(self, values: Sequence[Real]) -> None:
        for place, value in zip(self._places(), values, strict=True):
            emitter.builder.store(splat(value).value, place)


Keeper: TypeAlias = Callable[[Sequence[Real]], Variables]


class Variable:
    """One such pack."""

    def __init__(self, initial: Real, keep: Keeper = Variables) -> None:
        self._only = keep([initial])

    def get(self) -> Pack:
        return self._only.get()[0]

    def set(self, value: Real) -> None:
        self._only.set([value])


@contextmanager
def repeat(count: Index | int) -> Iterator[Index]:
    """Run the block `count` times in the compiled code."""
    with emitter.cgutils.for_range(emitter.builder, _word(count)) as loop:
        yield Index(loop.index)


@contextmanager
def in_pieces(total: Index, size: Index | int) -> Iterator[tuple[Index, Index]]:
    """Cut a count into pieces, of which the last may be short: how much came before each, and its own."""
    with repeat((total + (size - 1)) // size) as piece:
        done = piece * size
        yield done, (total - done).at_most(size)


@contextmanager
def when(condition: Mask | Index, likely: bool = False) -> Iterator[None]:
    """Run the block if any lane is true or the index is not zero."""
    word = condition.value
    if isinstance(condition, Mask):
        word = emitter.builder.bitcast(word, ir.IntType(emitter.lanes))
    with emitter.builder.if_then(emitter.builder.icmp_unsigned("!=", word, word.type(0)), likely=likely):
        yield


@contextmanager
def as_long_as(condition: Callable[[], Mask | Index], likely: bool = False) -> Iterator[None]:
    builder = emitter.builder
    builder.branch(head := builder.append_basic_block())
    builder.position_at_end(head)
    with when(condition(), likely):
        yield
        builder.branch(head)


def call_address(address: Index, *arguments: Memory | Index) -> None:
    """Call a C function that returns nothing."""
    values = [each.data if isinstance(each, Memory) else each.value for each in arguments]
    function = ir.FunctionType(ir.VoidType(), [value.type for value in values])
    emitter.builder.call(emitter.builder.inttoptr(address.value, function.as_pointer()), values)


def traced(body: Callable[..., None], lanes: int, fused: bool) -> Any:
    """Make `body` callable from Numba with one tuple of arguments.

    It receives arrays and pointers as Memory, integers as Index, and floats as packs.
    """
    from numba import types
    from numba.core import cgutils
    from numba.extending import intrinsic

    def argument(context: Any, numba_type: Any, value: Any) -> Memory | Index | Pack:
        if isinstance(numba_type, types.Array):
            array = context.make_array(numba_type)(context, emitter.builder, value)
            return Memory(array.data, Index(emitter.builder.extract_value(array.shape, numba_type.ndim - 1)))
        if isinstance(numba_type, types.CPointer):
            return Memory(value)
        return Index(value) if isinstance(numba_type, types.Integer) else Pack(broadcast(value))

    def typer(_: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            emitter.builder, emitter.cgutils, emitter.lanes, emitter.fused = builder, cgutils, lanes, fused
            # Without this, registers that spill to the stack straddle cache lines.
            builder.function.attributes.alignstack = 64
            builder.function.attributes.add("nounwind")  # llvmlite writes no attribute unless it has a flag
            unpacked = zip(arguments, cgutils.unpack_tuple(builder, values[0]), strict=True)
            body(*(argument(context, numba_type, value) for numba_type, value in unpacked))
            return context.get_dummy_value()

        return types.none(arguments), emit

    return intrinsic(typer)
