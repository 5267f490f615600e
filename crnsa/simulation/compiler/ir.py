"""A small typed layer over LLVM IR: values with arithmetic operators, memory and control flow.

A value is a double, a 64-bit integer or a truth value, in one lane or many. Only numbers and
names of our own making reach the IR.

A value with more lanes than `Code.register_lanes` is kept in *parts* of that many, and each
operation on it is written out for one part after the other. Left to split it, LLVM would finish
one part before it began the next, and the processor would wait on each in turn.
"""

from __future__ import annotations

import operator
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

REAL, INTEGER, TRUTH, ADDRESS = "double", "i64", "i1", "ptr"
_SUFFIX = {REAL: "f64", INTEGER: "i64", TRUTH: "i1"}
_PART = "#"  # in a name or an instruction, stands for the number of the part


@dataclass(frozen=True, eq=False)
class Value:
    code: Code
    kind: str
    lanes: int
    name: str

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    @property
    def type(self) -> str:
        return self.code.type_of(self.kind, self.lanes)

    def parts(self) -> list[Value]:
        count = self.code.part_count(self.lanes)
        names = (self.name.replace(_PART, str(part)) for part in range(count))
        return [Value(self.code, self.kind, self.lanes // count, name) for name in names]

    def _binary(self, real: str, integer: str, other: Operand) -> Value:
        a, b = self.code.alike(self, other)
        op = real if self.kind == REAL else integer
        return self.code.emit(TRUTH if "cmp" in op else a.kind, a.lanes, f"{op} {a}, {b.name}")

    def __add__(self, other: Operand) -> Value:
        return self._binary("fadd", "add", other)

    def __sub__(self, other: Operand) -> Value:
        return self._binary("fsub", "sub", other)

    def __mul__(self, other: Operand) -> Value:
        return self._binary("fmul", "mul", other)

    def __truediv__(self, other: Operand) -> Value:
        return self._binary("fdiv", "udiv", other)

    def __neg__(self) -> Value:
        return self.code.emit(REAL, self.lanes, f"fneg {self}")

    def __abs__(self) -> Value:
        return self.code.intrinsic("fabs", self)

    def __and__(self, other: Operand) -> Value:
        return self._binary("", "and", other)

    def __or__(self, other: Operand) -> Value:
        return self._binary("", "or", other)

    def __xor__(self, other: Operand) -> Value:
        return self._binary("", "xor", other)

    def __invert__(self) -> Value:
        return self ^ True

    def __lshift__(self, other: Operand) -> Value:
        return self._binary("", "shl", other)

    def __rshift__(self, other: Operand) -> Value:
        return self._binary("", "lshr", other)

    def __lt__(self, other: Operand) -> Value:
        return self._binary("fcmp olt", "icmp slt", other)

    def __le__(self, other: Operand) -> Value:
        return self._binary("fcmp ole", "icmp sle", other)

    def __gt__(self, other: Operand) -> Value:
        return self._binary("fcmp ogt", "icmp sgt", other)

    def __ge__(self, other: Operand) -> Value:
        return self._binary("fcmp oge", "icmp sge", other)

    def equals(self, other: Operand) -> Value:
        return self._binary("fcmp oeq", "icmp eq", other)

    def times_plus(self, factor: Operand, term: Operand) -> Value:
        """self × factor + term, rounded once where the processor can."""
        return self.code.intrinsic("fmuladd", *self.code.alike(self, factor, term))

    def at_least(self, floor: Operand) -> Value:
        return where(self > floor, self, floor)

    def at_most(self, ceiling: Operand) -> Value:
        return where(self < ceiling, self, ceiling)

    def _cast(self, op: str, kind: str) -> Value:
        target = self.code.type_of(kind, self.lanes)
        return self.code.emit(kind, self.lanes, f"{op} {self} to {target}")

    def as_real(self) -> Value:
        if self.kind == REAL:
            return self
        return self._cast("uitofp" if self.kind == TRUTH else "sitofp", REAL)

    def as_integer(self) -> Value:
        return self._cast("zext" if self.kind == TRUTH else "fptosi", INTEGER)

    def as_truth(self) -> Value:
        return self if self.kind == TRUTH else self._binary("fcmp one", "icmp ne", 0)

    def bits(self) -> Value:
        return self._cast("bitcast", INTEGER)

    def from_bits(self) -> Value:
        return self._cast("bitcast", REAL)

    def lane_bits(self) -> Value:
        """A truth value as one integer, with a bit for each lane."""
        if len(parts := self.parts()) > 1:
            shifted = [part.lane_bits() << i * part.lanes for i, part in enumerate(parts)]
            return _in_pairs(operator.or_, shifted)
        packed = self.code.emit(f"i{self.lanes}", 1, f"bitcast {self} to i{self.lanes}")
        return packed if self.lanes == 64 else packed._cast("zext", INTEGER)

    def any(self) -> Value:
        return _in_pairs(operator.or_, self.parts()).lane_bits().as_truth()

    def least(self) -> Value:
        """Of the lanes, none of which may be NaN."""
        return _in_pairs(Value.at_most, self.parts())._across("fmin")

    def total(self) -> Value:
        """Of the lanes, added in any order."""
        return _in_pairs(operator.add, self.parts())._across("fadd", self.code.constant(0))

    def _across(self, reduction: str, *start: Value) -> Value:
        name = f"llvm.vector.reduce.{reduction}.v{self.lanes}{_SUFFIX[self.kind]}"
        return self.code.call(name, [*start, self], self.kind, flags="reassoc nnan nsz")

    def spread(self, lanes: int) -> Value:
        if lanes == self.lanes:
            return self
        full, width = self.code.type_of(self.kind, lanes), lanes // self.code.part_count(lanes)
        first = self.code.emit(self.kind, width, f"insertelement {full} poison, {self}, i32 0")
        shuffle = f"shufflevector {first}, {full} poison, <{width} x i32> zeroinitializer"
        return Value(self.code, self.kind, lanes, self.code.emit(self.kind, width, shuffle).name)


Operand = Value | float


def _in_pairs(combine: Callable[[Value, Value], Value], values: Sequence[Value]) -> Value:
    """Reduce by a balanced tree, which is sooner done than a chain."""
    half = len(values) // 2
    if not half:
        return values[0]
    return combine(_in_pairs(combine, values[:half]), _in_pairs(combine, values[half:]))


def _shuffled(a: Value, b: Value, order: Sequence[int]) -> Value:
    """Lanes picked from two values of one part each; those of `b` are numbered after `a`'s."""
    picks = f"<{len(order)} x i32> <{', '.join(f'i32 {lane}' for lane in order)}>"
    return a.code.emit(a.kind, len(order), f"shufflevector {a}, {b}, {picks}")


def _side_by_side(a: Value, b: Value) -> Value:
    return _shuffled(a, b, range(2 * a.lanes))


def where(condition: Value, yes: Operand, no: Operand) -> Value:
    code = condition.code
    a, b = code.alike(yes, no, lanes=condition.lanes)
    return code.emit(a.kind, a.lanes, f"select {condition}, {a}, {b}")


@dataclass(frozen=True)
class Memory:
    """An array of doubles or integers. With `lanes`, an element is that many neighbours."""

    address: Value
    kind: str
    lanes: int = 1
    stride: int = 1

    def at(self, index: Operand) -> Value:
        code = self.address.code
        offset = index * self.stride if self.stride != 1 else index
        position = code.constant(offset, INTEGER) if not isinstance(offset, Value) else offset
        return code.emit(ADDRESS, 1, f"getelementptr {self.kind}, {self.address}, {position}")

    def _parts_at(self, index: Operand) -> Value:
        code, first = self.address.code, self.at(index)
        if code.part_count(self.lanes) == 1:
            return first
        part = code.type_of(self.kind, self.lanes)
        each = code.emit(ADDRESS, self.lanes, f"getelementptr {part}, {first}, i64 {_PART}")
        return Value(code, ADDRESS, 1, each.name)

    def __getitem__(self, index: Operand) -> Value:
        code = self.address.code
        load = f"load {code.type_of(self.kind, self.lanes)}, {self._parts_at(index)}, align 8"
        return code.emit(self.kind, self.lanes, load)

    def __setitem__(self, index: Operand, value: Operand) -> None:
        code = self.address.code
        if not isinstance(value, Value):
            value = code.constant(value, self.kind, self.lanes)
        # LLVM would fuse a select into a masked store, which the next pass's load must wait out.
        volatile = "volatile " * (self.lanes > 1 and self.stride > 1)
        store = f"store {volatile}{value.spread(self.lanes)}, {self._parts_at(index)}, align 8"
        code.line(store, self.lanes)

    def pairs(self, indices: Sequence[Value]) -> tuple[Value, Value]:
        """The element at each index, and the one after it, with a lane for each index."""
        code, width = self.address.code, self.address.code.register_lanes
        pair = Memory(self.address, self.kind, 2)
        firsts, seconds = [], []
        for start in range(0, len(indices), width):
            loaded = [pair[index] for index in indices[start : start + width]]
            even, odd = (_in_pairs(_side_by_side, loaded[parity::2]) for parity in (0, 1))
            order = [lane + half for lane in range(0, width, 2) for half in (0, width)]
            firsts.append(_shuffled(even, odd, order))
            seconds.append(_shuffled(even, odd, [lane + 1 for lane in order]))
        return code.joined(firsts), code.joined(seconds)

    def set_pairs(self, index: Value, firsts: Value, seconds: Value) -> None:
        """Store the lanes of the two in turn, from `index` on."""
        for part, (a, b) in enumerate(zip(firsts.parts(), seconds.parts(), strict=True)):
            order = [lane + half for lane in range(a.lanes) for half in (0, a.lanes)]
            halves = [_shuffled(a, b, half) for half in (order[: a.lanes], order[a.lanes :])]
            both = self.address.code.joined(halves)
            Memory(self.address, self.kind, both.lanes)[index + part * both.lanes] = both


class Local:
    """A variable; LLVM keeps it in a register."""

    def __init__(self, start: Value) -> None:
        self._memory = start.code.reserve(start.kind, start.lanes)
        self.value = start

    @property
    def value(self) -> Value:
        return self._memory[0]

    @value.setter
    def value(self, value: Operand) -> None:
        self._memory[0] = value


@dataclass(frozen=True)
class Loop:
    code: Code
    end: str

    def leave_if(self, condition: Value) -> None:
        stay = self.code.label()
        self.code.line(f"br {condition}, label %{self.end}, label %{stay}")
        self.code.line(f"{stay}:")


class Code:
    """A function under construction. It takes addresses, and returns an integer."""

    def __init__(self, arguments: int, has_fma: bool) -> None:
        self.arguments = [Value(self, ADDRESS, 1, f"%argument{i}") for i in range(arguments)]
        self.has_fma = has_fma
        self.is_rough = False  # whether inline functions may give up their last digits
        self.register_lanes = 64  # may be lowered before anything is built
        self._entry: list[str] = []
        self._body: list[str] = []
        self._declarations: dict[str, None] = {}
        self._subroutines: list[str] = []
        self._names = 0

    def text(self, name: str) -> str:
        rare = '!0 = !{!"branch_weights", i32 1, i32 2000}'
        main = self._definition(f"i64 @{name}", "unreachable")
        return "\n".join([*self._declarations, *self._subroutines, main, rare])

    def _definition(self, signature: str, ending: str) -> str:
        arguments = ", ".join(f"ptr noalias {argument.name}" for argument in self.arguments)
        head = f'define {signature}({arguments}) nounwind "min-legal-vector-width"="512" {{'
        return "\n".join([head, *self._entry, *self._body, f"{ending} }}"])

    @contextmanager
    def subroutine(self) -> Iterator[Callable[[], None]]:
        """Build code once, to run from several places; calling the result builds a call.

        It shares only memory with its callers: no value, and no way to `finish`.
        """
        name, outer = self.label(), (self._entry, self._body)
        self._entry, self._body = [], []
        yield lambda: self.line(f"call void @{name}({', '.join(map(str, self.arguments))})")
        self._subroutines.append(self._definition(f"internal void @{name}", "ret void"))
        self._entry, self._body = outer

    def label(self) -> str:
        self._names += 1
        return f"n{self._names}"

    def part_count(self, lanes: int) -> int:
        return max(1, lanes // self.register_lanes)

    def type_of(self, kind: str, lanes: int) -> str:
        """That of each part."""
        return kind if lanes == 1 else f"<{min(lanes, self.register_lanes)} x {kind}>"

    def line(self, text: str, lanes: int = 1) -> None:
        self._body += (text.replace(_PART, str(part)) for part in range(self.part_count(lanes)))

    def emit(self, kind: str, lanes: int, instruction: str) -> Value:
        name = f"%{self.label()}" + f".{_PART}" * (self.part_count(lanes) > 1)
        self.line(f"{name} = {instruction}", lanes)
        return Value(self, kind, lanes, name)

    def constant(self, number: float, kind: str = REAL, lanes: int = 1) -> Value:
        if kind == REAL:
            text = "0x" + struct.pack(">d", number).hex()
        elif kind == TRUTH:
            text = "true" if number else "false"
        else:
            text = str((int(number) + 2**63) % 2**64 - 2**63)
        return Value(self, kind, lanes, text if lanes == 1 else f"splat ({kind} {text})")

    def integer(self, number: int) -> Value:
        return self.constant(number, INTEGER)

    def joined(self, parts: Sequence[Value]) -> Value:
        """The value with these parts, each of which fills a register."""
        if len(parts) == 1:
            return parts[0]
        name = f"%{self.label()}"
        for number, part in enumerate(parts):
            self.line(f"{name}.{number} = bitcast {part} to {part.type}")
        return Value(self, parts[0].kind, sum(part.lanes for part in parts), f"{name}.{_PART}")

    def lane_numbers(self, lanes: int) -> Value:
        """0, 1, 2, …"""
        width, numbers = min(lanes, self.register_lanes), [f"i64 {lane}" for lane in range(lanes)]
        parts = [", ".join(numbers[first : first + width]) for first in range(0, lanes, width)]
        return self.joined([Value(self, INTEGER, width, f"<{part}>") for part in parts])

    def alike(self, *operands: Operand, lanes: int = 1) -> list[Value]:
        """Give the operands one kind and one number of lanes."""
        values = [x for x in operands if isinstance(x, Value)]
        kind, lanes = values[0].kind if values else REAL, max([lanes, *(x.lanes for x in values)])
        return [
            x.spread(lanes) if isinstance(x, Value) else self.constant(x, kind, lanes)
            for x in operands
        ]

    def reserve(self, kind: str, lanes: int) -> Memory:
        address = Value(self, ADDRESS, 1, f"%{self.label()}")
        parts = f"[{self.part_count(lanes)} x {self.type_of(kind, lanes)}]"
        self._entry.append(f"{address.name} = alloca {parts}")
        return Memory(address, kind, lanes)

    def call(
        self, name: str, args: Sequence[Value], kind: str = REAL, lanes: int = 1, flags: str = ""
    ) -> Value:
        result = self.type_of(kind, lanes)
        self._declarations[f"declare {result} @{name}({', '.join(a.type for a in args)})"] = None
        return self.emit(kind, lanes, f"call {flags} {result} @{name}({', '.join(map(str, args))})")

    def intrinsic(self, name: str, *args: Value) -> Value:
        first = args[0]
        width = min(first.lanes, self.register_lanes)
        suffix = ("" if width == 1 else f"v{width}") + _SUFFIX[first.kind]
        return self.call(f"llvm.{name}.{suffix}", args, first.kind, first.lanes)

    def lowest_bit(self, bits: Value) -> Value:
        return self.intrinsic("cttz", bits, self.constant(False, TRUTH))

    def read_shared(self, address: Value) -> Value:
        """An integer that another thread may change."""
        return self.emit(INTEGER, 1, f"load volatile i64, {address}")

    def finish(self, status: int) -> None:
        self.line(f"ret i64 {status}")
        self.line(f"{self.label()}:")

    @contextmanager
    def when(self, condition: Value, rare: bool = False) -> Iterator[None]:
        body, end = self.label(), self.label()
        self.line(f"br {condition}, label %{body}, label %{end}" + ", !prof !0" * rare)
        self.line(f"{body}:")
        yield
        self.line(f"br label %{end}\n{end}:")

    def cases(self, index: Value, count: int) -> Iterator[int]:
        """Yield 0, 1, …; what the caller builds for each runs when `index` has that value."""
        labels, end = [self.label() for _ in range(count)], self.label()
        targets = " ".join(f"i64 {i}, label %{label}" for i, label in enumerate(labels))
        self.line(f"switch {index}, label %{end} [{targets}]")
        for i, label in enumerate(labels):
            self.line(f"{label}:")
            yield i
            self.line(f"br label %{end}")
        self.line(f"{end}:")

    @contextmanager
    def loop(self) -> Iterator[Loop]:
        top, end = self.label(), self.label()
        self.line(f"br label %{top}\n{top}:")
        yield Loop(self, end)
        self.line(f"br label %{top}\n{end}:")

    @contextmanager
    def each(self, start: Operand, stop: Operand, step: int = 1) -> Iterator[Value]:
        counter = Local(start if isinstance(start, Value) else self.constant(start, INTEGER))
        with self.loop() as loop:
            index = counter.value
            loop.leave_if(index >= stop)
            yield index
            counter.value = index + step

    @contextmanager
    def each_lane(self, mask: Value) -> Iterator[Value]:
        """Visit the lanes in which `mask` is true."""
        left = Local(mask.lane_bits())
        with self.loop() as loop:
            bits = left.value
            loop.leave_if(bits.equals(0))
            yield self.lowest_bit(bits)
            left.value = bits & (bits - 1)
