"""Short rows of float64 at scattered places in an array, handled `ROWS_AT_ONCE` at a time.

A row is loaded or stored whole, and shuffles in registers turn rows into lanes. That takes fewer instructions than
a gather or a copy lane by lane, and no wide load has to wait for narrow stores.

Each function is for kernels, and handles the rows i from `first` on. Row i begins at the flat index starts[i].
Bounds are not checked.
"""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

ROWS_AT_ONCE = 8

_GROUP = 4
"""Numbers of a row that move together. Those that are left over move one by one."""
_EVENS, _ODDS = range(0, 2 * ROWS_AT_ONCE, 2), range(1, 2 * ROWS_AT_ONCE, 2)
_LOW, _HIGH = (0, 8, 1, 9, 2, 10, 3, 11), (4, 12, 5, 13, 6, 14, 7, 15)
_INDEX = ir.IntType(32)
_START = _INDEX(0)
_intrinsic: Any = intrinsic  # A type checker would hold callers to the signature that numba sees.


class _Code:
    """The instructions of one call."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.kinds, self.values = context, builder, signature.args, values

    def arrays(self, argument: int, first: Any = _START) -> list[Any]:
        """The address of place `first` in an array, or in each of a tuple."""
        kind, value = self.kinds[argument], self.values[argument]
        arrays = [(kind, value)]
        if not isinstance(kind, types.Array):  # A tuple.
            arrays = [(each, self.builder.extract_value(value, i)) for i, each in enumerate(kind)]
        data = (
            self.context.make_array(each)(self.context, self.builder, array).data for each, array in arrays
        )
        return [self.builder.gep(pointer, [first]) for pointer in data]

    def rows_and_columns(self) -> tuple[list[Any], list[Any]]:
        """Their addresses, from the arguments (source, starts, columns, first)."""
        builder, first = self.builder, self.values[3]
        source = builder.bitcast(self.arrays(0)[0], ir.DoubleType().as_pointer())
        (starts,) = self.arrays(1, first)
        offsets = (builder.load(builder.gep(starts, [_INDEX(i)])) for i in range(ROWS_AT_ONCE))
        return [builder.gep(source, [offset]) for offset in offsets], self.arrays(2, first)

    def load(self, pointer: Any, offset: int = 0, count: int = ROWS_AT_ONCE) -> Any:
        return self.builder.load(self._address(pointer, offset, count), align=8)

    def store(self, vector: Any, pointer: Any, offset: int = 0) -> None:
        self.builder.store(vector, self._address(pointer, offset, vector.type.count), align=8)

    def shuffle(self, left: Any, right: Any, places: Any) -> Any:
        return self.builder.shuffle_vector(left, right, ir.VectorType(_INDEX, len(places))(list(places)))

    def larger(self, left: Any, right: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(">", left, right), left, right)

    def joined(self, vectors: list[Any]) -> list[Any]:
        """Short vectors end to end, in whole ones."""
        while (count := vectors[0].type.count) < ROWS_AT_ONCE:
            vectors = [self.shuffle(*pair, range(2 * count)) for pair in _neighbours(vectors)]
        return vectors

    def _address(self, pointer: Any, offset: int, count: int) -> Any:
        vector = ir.VectorType(ir.DoubleType(), count)
        return self.builder.bitcast(self.builder.gep(pointer, [_INDEX(offset)]), vector.as_pointer())


def _neighbours(vectors: list[Any]) -> list[tuple[Any, Any]]:
    return list(zip(vectors[::2], vectors[1::2], strict=True))


def _groups(fields: int) -> list[tuple[int, int]]:
    """The offset and the size of each."""
    whole = fields - fields % _GROUP
    return [(offset, _GROUP) for offset in range(0, whole, _GROUP)] + [(i, 1) for i in range(whole, fields)]


@_intrinsic
def rows_to_columns(context: Any, source: Any, starts: Any, columns: Any, first: Any) -> Any:
    """columns[j][i] = number j of row i, for a tuple of arrays."""

    def emit(*call: Any) -> None:
        code = _Code(*call)
        rows, columns = code.rows_and_columns()
        for offset, size in _groups(len(columns)):
            vectors = code.joined([code.load(row, offset, size) for row in rows])
            for _ in range(size.bit_length() - 1):
                vectors = [
                    code.shuffle(*pair, half) for half in (_EVENS, _ODDS) for pair in _neighbours(vectors)
                ]
            for vector, column in zip(vectors, columns[offset:], strict=False):
                code.store(vector, column)

    return types.none(source, starts, columns, types.intp), emit


@_intrinsic
def columns_to_rows(context: Any, source: Any, starts: Any, columns: Any, first: Any) -> Any:
    """The reverse of `rows_to_columns`."""

    def emit(*call: Any) -> None:
        code = _Code(*call)
        rows, columns = code.rows_and_columns()
        for offset, size in _groups(len(columns)):
            vectors = [code.load(column) for column in columns[offset : offset + size]]
            for _ in range(size.bit_length() - 1):
                pairs = zip(vectors[: size // 2], vectors[size // 2 :], strict=True)
                vectors = [code.shuffle(*pair, half) for pair in pairs for half in (_LOW, _HIGH)]
            for i, row in enumerate(rows):
                index, start = divmod(i * size, ROWS_AT_ONCE)
                code.store(
                    code.shuffle(vectors[index], vectors[index], range(start, start + size)), row, offset
                )

    return types.none(source, starts, columns, types.intp), emit


def largest_in_rows(width: int) -> Any:
    """A function of (keys, starts, largest, first) that sets largest[i] to the largest of the `width` keys of row i.

    Keys are the bits of floats that are not negative, as processors compare floats faster.
    """

    def emit(*call: Any) -> None:
        code, offsets = _Code(*call), range(0, width, ROWS_AT_ONCE)
        rows, (largest,) = code.rows_and_columns()
        rows = [reduce(code.larger, [code.load(row, offset) for offset in offsets]) for row in rows]
        while len(rows) > 1:
            rows = [
                code.larger(code.shuffle(*pair, _EVENS), code.shuffle(*pair, _ODDS))
                for pair in _neighbours(rows)
            ]
        code.store(rows[0], largest)

    return intrinsic(
        lambda context, keys, starts, largest, first: (types.none(keys, starts, largest, types.intp), emit)
    )


@_intrinsic
def raise_to_columns(context: Any, largest: Any, keys: Any, first: Any) -> Any:
    """largest[j] = max(largest[j], keys[i, j]), for a table of such keys that is a field of a record."""

    def emit(*call: Any) -> None:
        code, width = _Code(*call), keys.shape[1]
        start = code.builder.mul(code.values[2], code.values[2].type(width))
        (result,), (table,) = code.arrays(0), code.arrays(1, start)
        for column in range(0, width, ROWS_AT_ONCE):
            rows = [code.load(table, row * width + column) for row in range(ROWS_AT_ONCE)]
            code.store(reduce(code.larger, [*rows, code.load(result, column)]), result, column)

    return types.none(largest, keys, types.intp), emit
