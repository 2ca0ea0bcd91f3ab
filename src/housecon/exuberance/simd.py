"""Arithmetic on many windows at once, in the compiled kernel.

`SimdVector` stands for `WIDTH` numbers in vector registers. Its operators do not calculate: they write instructions
into the function that Numba is compiling. So a Python loop over a regression's columns runs once, at compile time, and
leaves straight-line code, which Numba's own vectoriser does not manage beyond the smallest lags.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils

WIDTH = 4
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


@dataclass(frozen=True)
class SimdVector:
    builder: Any
    value: Any

    def _with(self, operation: str, other: "SimdVector") -> "SimdVector":
        # "contract" allows a fused multiply-add, and no other change to the arithmetic as written.
        return SimdVector(self.builder, getattr(self.builder, operation)(self.value, other.value, flags=["contract"]))

    def __add__(self, other: "SimdVector") -> "SimdVector":
        return self._with("fadd", other)

    def __sub__(self, other: "SimdVector") -> "SimdVector":
        return self._with("fsub", other)

    def __mul__(self, other: "SimdVector") -> "SimdVector":
        return self._with("fmul", other)

    def __truediv__(self, other: "SimdVector") -> "SimdVector":
        return self._with("fdiv", other)

    def __abs__(self) -> "SimdVector":
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        fabs = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.fabs.v{WIDTH}f64")
        return SimdVector(self.builder, self.builder.call(fabs, [self.value]))

    def min(self, other: "SimdVector") -> "SimdVector":
        return other.if_above(self, self, other)

    def max(self, other: "SimdVector") -> "SimdVector":
        return self.if_above(other, self, other)

    def if_above(self, bound: "SimdVector", then: "SimdVector", otherwise: "SimdVector") -> "SimdVector":
        above = self.builder.fcmp_ordered(">", self.value, bound.value)
        return SimdVector(self.builder, self.builder.select(above, then.value, otherwise.value))


@dataclass(frozen=True)
class VectorPointer:
    """A place in memory from which `WIDTH` neighbouring numbers are read or written."""

    builder: Any
    address: Any

    def __getitem__(self, offset: Any) -> "VectorPointer":
        step = cgutils.intp_t(offset) if isinstance(offset, int) else offset
        return VectorPointer(self.builder, self.builder.gep(self.address, [step]))

    def before(self, offset: Any) -> "VectorPointer":
        return self[self.builder.neg(offset)]

    @property
    def value(self) -> SimdVector:
        return SimdVector(self.builder, self.builder.load(self._as_vector(), align=8))

    def set(self, vector: SimdVector) -> SimdVector:
        self.builder.store(vector.value, self._as_vector(), align=8)
        return vector

    def spread(self) -> SimdVector:
        """The first number, in every lane."""
        one = self.builder.insert_element(_VECTOR(None), self.builder.load(self.address), _INDEX(0))
        return SimdVector(self.builder, self.builder.shuffle_vector(one, one, ir.VectorType(_INDEX, WIDTH)(None)))

    def _as_vector(self) -> Any:
        return self.builder.bitcast(self.address, _VECTOR.as_pointer())


@dataclass(frozen=True)
class FunctionBuilder:
    """The function that is being compiled."""

    builder: Any

    def constant(self, number: float) -> SimdVector:
        return SimdVector(self.builder, _VECTOR([number] * WIDTH))

    def variable(self, initial: SimdVector | float) -> VectorPointer:
        cell = VectorPointer(self.builder, cgutils.alloca_once(self.builder, _VECTOR))
        cell.set(initial if isinstance(initial, SimdVector) else self.constant(initial))
        return cell

    @contextmanager
    def loop(self, start: Any, stop: Any) -> Iterator[Any]:
        """A loop at run time, which gives its counter."""
        with cgutils.for_range(self.builder, stop, start=cgutils.intp_t(start) if start == 0 else start) as loop:
            yield loop.index

    def once_reached(self, counter: Any, least: Any) -> Any:
        """A block that runs only if ``counter`` is at least ``least``."""
        return self.builder.if_then(self.builder.icmp_signed(">=", counter, least))

    def place_in_ring(self, counter: Any, places: int, size: int) -> Any:
        """The offset of place ``counter`` modulo ``places``, in a ring whose places each hold ``size`` numbers."""
        return self.builder.mul(self.builder.urem(counter, cgutils.intp_t(places)), cgutils.intp_t(size))


def traced(write: Callable[..., None]) -> Any:
    """Make ``write(writer, first, second, *rest)`` callable from compiled code, with ``rest`` in one tuple.

    ``first`` and ``second`` are constants, and arrive as Python values. An array arrives as a `VectorPointer`.
    """

    def typed(_: Any, first: Any, second: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
            given = [
                VectorPointer(builder, context.make_array(kind)(context, builder, value).data)
                if isinstance(kind, numba.types.Array)
                else value
                for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[2]), strict=True)
            ]
            write(FunctionBuilder(builder), first.literal_value, second.literal_value, *given)

        return numba.types.void(first, second, arguments), generate

    return numba.extending.intrinsic(prefer_literal=True)(typed)
