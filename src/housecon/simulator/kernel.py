"""The machine code that runs any model's instructions. It checks no bounds, starts no threads and keeps no state.

Each datum has an address in one flat array: a base, plus a stride for the period's row and one for the draw. A cell
that is ``held`` in a period keeps the value that it has there, and its equation is ignored.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from housecon.arrays import Array
from housecon.compiling import compiled, subroutine
from housecon.simulator import operations as ops
from housecon.simulator.newton import EPSILON, TOLERANCE

# Numba compiles a function again for each literal or other type of argument, and checks a signed index for being
# negative. These conversions avoid both.
_signed, _unsigned = cast(Callable[[Any], int], np.int64), cast(Callable[[Any], int], np.uint64)
_flag = cast(Callable[[bool], bool], np.bool_)
_DIRECTIONS = 32
"""How many columns of a Jacobian are carried through the instructions at once."""
_RESTARTS = (1.0, 1.0, 2.0, 0.5, 10.0, 0.1, *(10.0**n for n in range(2, 13)), 1e-3, 1e-6, -1.0, 1.0)
"""Multiples of the last period's values from which Newton starts, until it finds a root. The second start is the
data, and the last may cross poles."""


@subroutine
def _execute(
    code: Array, start: int, stop: int, values: Array, data: Array, addresses: Array, held: Array, row: int, draw: int
) -> int:
    """Run some instructions. Returns the position of the first that leaves a cell without a value, or else -1."""
    for position in range(_unsigned(start), _unsigned(stop)):
        step = code[position]
        op, a, b = step.op, values[step.a], values[step.b]
        if op == ops.ADD:
            value = a + b
        elif op == ops.SUBTRACT:
            value = a - b
        elif op == ops.MULTIPLY:
            value = a * b
        elif op == ops.DIVIDE:
            value = a / b
        elif op == ops.POWER:
            value = a**b
        elif op == ops.NEGATE:
            value = -a
        elif op == ops.LOG:
            value = math.log(a)
        elif op == ops.EXP:
            value = math.exp(a)
        elif op == ops.ABS:
            value = abs(a)
        elif op == ops.SQRT:
            value = math.sqrt(a)
        elif op == ops.MOD:
            value = a % b
        elif op == ops.NORMCDF:
            value = math.erfc(-a / math.sqrt(2.0)) / 2
        elif op == ops.WHEN:
            value = a if a == 0 or math.isnan(a) else b
        elif op == ops.GUESS:
            value = a
        elif op == ops.LOAD or op == ops.STORE or op == ops.FILL:
            address = addresses[step.place, 0] + row * addresses[step.place, 1] + draw * addresses[step.place, 2]
            if op == ops.STORE and not held[row, step.place]:
                data[address] = a
                if not math.isfinite(a):
                    return _signed(position)
            elif op == ops.FILL and not held[row, step.place] and math.isnan(data[address]) and math.isfinite(a):
                data[address] = a
            value = data[address]
        elif op == ops.CHECK:
            value = 0.0 if held[row, step.place] else a
            if not math.isfinite(value):
                return _signed(position)
        elif math.isnan(a) or math.isnan(b):
            value = math.nan
        elif op == ops.MIN or op == ops.MAX:
            value = a if (a <= b) == (op == ops.MIN) else b
        elif a == b:
            value = 1.0 if op == ops.EQUAL or op == ops.AT_MOST or op == ops.AT_LEAST else 0.0
        elif a < b:
            value = 1.0 if op == ops.UNEQUAL or op == ops.AT_MOST or op == ops.LESS else 0.0
        else:
            value = 1.0 if op == ops.UNEQUAL or op == ops.AT_LEAST or op == ops.GREATER else 0.0
        values[step.out] = value
    return -1


@subroutine
def _slopes(op: int, a: float, b: float, value: float) -> tuple[float, float]:
    """An operation's derivatives by its arguments, with the conventions of `housecon.language.derivatives`."""
    by_a, by_b = 0.0, 0.0
    if op == ops.ADD or op == ops.SUBTRACT:
        return 1.0, 1.0 if op == ops.ADD else -1.0
    if op == ops.MULTIPLY:
        by_a, by_b = b, a
    elif op == ops.DIVIDE:
        by_a, by_b = 1 / b, -value / b
    elif op == ops.POWER:
        by_a, by_b = b * value / a if value != 0 else b * a ** (b - 1), value * math.log(a)
    elif op == ops.NEGATE or op == ops.ABS:
        by_a = 1.0 if op == ops.ABS and a >= 0 else -1.0
    elif op == ops.LOG:
        by_a = 1 / a
    elif op == ops.EXP:
        by_a = value
    elif op == ops.SQRT:
        by_a = 0.5 / value
    elif op == ops.NORMCDF:
        by_a = math.exp(-a * a / 2) / math.sqrt(2 * math.pi)
    elif op == ops.MIN or op == ops.MAX:
        by_a, by_b = (1.0, 0.0) if value == a else (0.0, 1.0)
    elif op == ops.WHEN:
        by_b = 1.0 if a != 0 else 0.0
    elif op == ops.STORE or op == ops.CHECK:
        by_a = 1.0
    # A slope that is not finite, such as that of a square root at zero, must not spoil the others.
    return by_a if math.isfinite(by_a) else 0.0, by_b if math.isfinite(by_b) else 0.0


@subroutine
def _linearise(code: Array, loop: Any, values: Array, held: Array, row: int, tape: Array) -> None:
    """Put in the last three columns of ``tape`` each instruction's slopes and its largest term, for rounding error."""
    start, length, size = _signed(loop.start), _signed(loop.stop) - loop.start, _signed(loop.size)
    for line in range(1, length + 1):
        step = code[start + line - 1]
        by_a, by_b = _slopes(step.op, values[step.a], values[step.b], values[step.out])
        if step.op >= ops.STORE and held[row, step.place]:
            by_a = 0.0
        term = max(abs(by_a) * tape[step.a_row, -1], abs(by_b) * tape[step.b_row, -1]) if line > size else 0.0
        value = abs(values[step.out])
        tape[line, -3], tape[line, -2], tape[line, -1] = by_a, by_b, max(term, value if value < math.inf else 0.0)


@subroutine
def _factorise(code: Array, loop: Any, held: Array, row: int, tape: Array, lu: Array, pivots: Array) -> None:
    """Compute a loop's Jacobian by forward differentiation along the tape, and leave its LU factors in ``lu``."""
    start, length, size = _signed(loop.start), _signed(loop.stop) - loop.start, _signed(loop.size)
    for first in range(0, size, _DIRECTIONS):
        count = _unsigned(min(_DIRECTIONS, size - first))
        for line in range(size):
            for direction in range(count):
                tape[line + 1, direction] = 1.0 if line - first == _signed(direction) else 0.0
        for line in range(size + 1, length + 1):
            step, by_a, by_b = code[start + line - 1], tape[line, -3], tape[line, -2]
            a_row, b_row = step.a_row, step.b_row
            for direction in range(count):
                tape[line, direction] = by_a * tape[a_row, direction] + by_b * tape[b_row, direction]
        for i in range(size):
            source = i + 1 if held[row, code[start + i].place] else length - size + 1 + i
            for direction in range(count):
                lu[i, first + _signed(direction)] = tape[source, direction]
    for i in range(size):
        best = i
        for below in range(i + 1, size):
            best = below if abs(lu[below, i]) > abs(lu[best, i]) else best
        pivots[i] = best
        for j in range(size if best != i else 0):
            lu[i, j], lu[best, j] = lu[best, j], lu[i, j]
        for below in range(i + 1, size):
            lu[below, i] = factor = lu[below, i] / lu[i, i]
            if factor != 0:
                for column in range(_unsigned(i + 1), _unsigned(size)):
                    lu[below, column] -= factor * lu[i, column]


@subroutine
def _substitute(lu: Array, pivots: Array, size: int, vector: Array) -> None:
    """Multiply ``vector`` by the inverse of the matrix with these factors."""
    for i in range(size):
        total, vector[pivots[i]] = vector[pivots[i]], vector[i]
        for j in range(_unsigned(i)):
            total -= lu[i, j] * vector[j]
        vector[i] = total
    for i in range(size - 1, -1, -1):
        total = vector[i]
        for j in range(_unsigned(i + 1), _unsigned(size)):
            total -= lu[i, j] * vector[j]
        vector[i] = total / lu[i, i]


@subroutine
def _crossed(poles: Array, loop: Any, values: Array, held: Array, row: int, sides: Array, update: bool) -> int:
    """A cell whose equation is on the other side of a pole from ``sides`` (0 where not known), or else -1."""
    cell = -1
    for number in range(loop.first_pole, loop.last_pole):
        pole = poles[number]
        side = values[pole.base] if values[pole.exponent] < 0 and not held[row, pole.cell] else 0.0
        if side * sides[number] < 0:
            cell = _signed(pole.cell)
        if update:
            sides[number] = side
    return cell


@subroutine
def _newton(
    code: Array, loop: Any, poles: Array, guarded: bool, values: Array, data: Array, addresses: Array, held: Array,
    row: int, draw: int, work: tuple[Array, ...],
) -> bool:  # fmt: skip
    """Move a loop's guesses to a root, as `housecon.simulator.newton` does. False if no unique root is found."""
    tape, lu, pivots, x, step, following, rounding, sides = work
    start, stop, size = _signed(loop.start), _signed(loop.stop), _signed(loop.size)
    # A large loop's Jacobian is costly, so it is reused while each step is under `slowest` times the last. A very
    # large loop reuses the last period's too, if `mark`, stored after the pivots, shows the factors to be its own.
    slowest, mark = 0.0 if size <= 8 else min(0.1, size / 1000), 1 + start + draw * len(code)
    fresh, done, length, rate, steps = True, False, 0.0, slowest / 2, 0
    for i in range(size):
        x[i], step[i] = values[code[start + i].out], 0.0
    while steps < 100 and (length == 0 or length > 1e-9):
        for i in range(size):
            values[code[start + i].out] = x[i] + length * step[i]
        good = _execute(code, start, stop, values, data, addresses, held, row, draw) < 0
        if done or (length == 0 and not good):
            return good
        good = good and (_crossed(poles, loop, values, held, row, sides, length == 0) < 0 or length == 0 or not guarded)
        if good and length > 0:
            for i in range(size):
                following[i] = -values[code[stop - size + i].out]
            _substitute(lu, pivots, size, following)
            before, after, tiny = 0.0, 0.0, True
            for i in range(size):
                scale = max(abs(x[i]) + abs(step[i]) + 1e-300, 1e6 * abs(rounding[i]))
                before, after = before + (step[i] / scale) ** 2, after + (following[i] / scale) ** 2
                tiny = tiny and abs(step[i]) <= TOLERANCE * (abs(x[i]) + 1)
            rate = math.sqrt(after / before)
            good = rate < 1 or tiny
        if not good:
            length = length / 2 if fresh else 0.0
            continue
        fresh = size <= 64 or pivots[-1] != mark if steps == 0 else length < 1 or not rate < slowest
        if anew := fresh or steps == 0:
            _linearise(code, loop, values, held, row, tape)
        if fresh:
            _factorise(code, loop, held, row, tape, lu, pivots)
            pivots[-1] = mark
        done, exact, terms = True, True, stop - start - size + 1
        for i in range(size):
            residual = values[code[stop - size + i].out]
            x[i], step[i] = values[code[start + i].out], -residual if anew else following[i]
            exact = exact and abs(residual) <= 16 * EPSILON * tape[terms + i, -1]
            if anew:  # The weights are irregular, so that the errors of different equations do not cancel.
                rounding[i] = EPSILON * tape[terms + i, -1] * (1 + 0.618034 * i % 1) * (1 - 2 * (i % 2))
        if anew:
            _substitute(lu, pivots, size, step)
            _substitute(lu, pivots, size, rounding)
        tolerance, pinned = TOLERANCE if fresh else min(TOLERANCE, 16 * EPSILON / rate), True
        for i in range(size):
            if not math.isfinite(step[i]):
                pivots[-1] = 0
                return False
            done = done and (exact or abs(step[i]) <= tolerance * abs(x[i]) + 16 * abs(rounding[i]))
            pinned = pinned and abs(rounding[i]) <= 1e-6 * (abs(x[i]) + tape[terms + i, -1] + 1)
        if done and not pinned:
            pivots[-1] = 0
            return False
        length, steps = 1.0, steps + 1
    return False


@compiled
def solve(
    code: Array, stages: Array, torn: Array, poles: Array, registers: Array, data: Array, addresses: Array, held: Array,
    first: int, stop: int, sides: Array, faults: Array, crossings: Array, work: tuple[Array, ...], root: Array,
) -> None:  # fmt: skip
    """Run the stages in the rows from ``first`` to before ``stop``, for each draw that has no fault yet.

    A fault is a row and an instruction, which for a loop without a root is its first. A crossing is a row and a cell,
    where the only root found is across a pole from the last period's. ``sides`` keeps each denominator's last sign.
    """
    for row in range(first, stop):
        for draw in range(len(faults)):
            values, side = registers[draw % len(registers)], sides[draw]
            for number in range(len(stages)):
                if faults[draw, 0] >= 0:
                    break
                stage, found, crossed = stages[number], False, -1
                start, size = _signed(stage.start), _signed(stage.size)
                for attempt in range(len(_RESTARTS) + 1 if size else 0):
                    last, known = attempt == len(_RESTARTS), attempt == 0
                    for i in range(size):
                        cell = torn[stage.first_torn + i]
                        guess = values[cell.previous]
                        known = known and math.isfinite(guess)
                        guess = guess if attempt != 1 and math.isfinite(guess) else values[cell.actual]
                        guess = guess if math.isfinite(guess) else 1.0
                        if 1 < attempt < len(_RESTARTS) - 1:
                            guess = _RESTARTS[attempt] * (guess if guess != 0 else 1.0)
                        values[code[start + i].out] = root[i] if last and crossed >= 0 else guess
                    if last:
                        break
                    guarded = attempt < len(_RESTARTS) - 1
                    solved = _newton(code, stage, poles, guarded, values, data, addresses, held, row, draw, work)
                    for pole in range(stage.first_pole, stage.last_pole if known else stage.first_pole):
                        side[pole] = side[pole] if abs(side[pole]) > 0 else work[-1][pole]
                    across = _crossed(poles, stage, values, held, row, side, _flag(False))
                    if solved and across < 0:
                        found, crossed = True, -1
                        break
                    if solved and crossed < 0:
                        crossed = across
                        for i in range(size):
                            root[i] = values[code[start + i].out]
                fault = -1
                if not found:
                    fault = _execute(code, start, _signed(stage.stop), values, data, addresses, held, row, draw)
                    fault = start if size and fault < 0 and crossed < 0 else fault
                if fault >= 0:
                    faults[draw, 0], faults[draw, 1] = row, fault
                elif crossed >= 0 and crossings[draw, 0] < 0:
                    crossings[draw, 0], crossings[draw, 1] = row, crossed
                if size:
                    _crossed(poles, stage, values, held, row, side, _flag(True))


def workspace(stages: Array, poles: int) -> tuple[tuple[Array, ...], Array]:
    """The last two arguments of `solve`, with room for the largest loop."""
    loops = stages[stages["size"] > 0]
    size, length = int(loops["size"].max(initial=0)), int((loops["stop"] - loops["start"]).max(initial=0))
    tape, pivots = np.zeros((length + 1, min(size, _DIRECTIONS) + 3)), np.zeros(size + 1, dtype=np.int64)
    return (tape, np.zeros((size, size)), pivots, *np.zeros((4, size)), np.zeros(poles)), np.zeros(size)


@compiled
def trace(
    code: Array, data: Array, addresses: Array, held: Array, first: int, draws: Array, values: Array, slopes: Array
) -> None:
    """With every cell held, fill the registers (draws, rows, registers) and slopes (registers, 2, draws, rows)."""
    for draw in range(len(draws)):
        for row in range(values.shape[1]):
            registers = values[draw, row]
            _execute(code, _signed(0), len(code), registers, data, addresses, held, first + row, draws[draw])
            for position in range(len(code)):
                step = code[position]
                by_a, by_b = _slopes(step.op, registers[step.a], registers[step.b], registers[step.out])
                slopes[step.out, 0, draw, row], slopes[step.out, 1, draw, row] = by_a, by_b
