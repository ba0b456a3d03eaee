"""The long loops of a watch. A kept row is an array of 16-bit words, and a span is a list of them.

With at most 84 rows, 128 compared columns and 1024 features, no sum passes 31 bits.
"""

from mindlatch_protocol.native import const, micropython, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LARGEST_WORD = const(32767)
_LARGEST_OFFSET = const(16383)
_LARGEST_Z_Q8 = const(1024)


@micropython.viper
def keep(words: ptr16, row_q16: ptr32, columns: ptr16, count: int) -> int:
    """Store `count` columns in Q10. Each has three words: a feature, one to take from it, and a weight."""
    column = 0
    while column < count:
        first = columns[3 * column]
        second = columns[3 * column + 1]
        x = row_q16[first] >> 6
        if second != first:
            x -= row_q16[second] >> 6
        if x > _LARGEST_WORD:
            x = _LARGEST_WORD
        elif x < 0 - _LARGEST_WORD:
            x = 0 - _LARGEST_WORD
        words[column] = x
        column += 1
    return 0


@micropython.viper
def project(
    words: ptr16, at: int, row_q16: ptr32, features: int, projection: ptr16, axes: int, shift: int
) -> int:
    """Store the row's coordinate on each axis. `projection` is a centre in Q10, then each axis's weights."""
    weight = features
    axes += at
    while at < axes:
        total = 0
        column = 0
        while column < features:
            x = (row_q16[column] >> 6) - (projection[column] << 16 >> 16)
            if x > _LARGEST_OFFSET:
                x = _LARGEST_OFFSET
            elif x < 0 - _LARGEST_OFFSET:
                x = 0 - _LARGEST_OFFSET
            total += x * (projection[weight] << 16 >> 16) + 512 >> 10
            column += 1
            weight += 1
        total >>= shift
        if total > _LARGEST_WORD:
            total = _LARGEST_WORD
        elif total < 0 - _LARGEST_WORD:
            total = 0 - _LARGEST_WORD
        words[at] = total
        at += 1
    return 0


@micropython.viper
def describe(span: object, rows: int, width: int, means: ptr32, spreads: ptr32) -> int:
    """Each column's mean, and the sum of its absolute deviations."""
    listed: Any = span
    for column in range(width):
        means[column] = rows >> 1
        spreads[column] = 0
    for row in range(rows):
        words = ptr16(listed[row])
        for column in range(width):
            means[column] += words[column] << 16 >> 16
    for column in range(width):
        means[column] //= rows
    for row in range(rows):
        words = ptr16(listed[row])
        for column in range(width):
            x = (words[column] << 16 >> 16) - means[column]
            x = x if x > 0 else 0 - x
            spreads[column] += x
    return 0


@micropython.viper
def covary(span: object, rows: int, means: ptr32, count: int, vectors: ptr32) -> int:
    """Add z (z . direction) to the product, where z is each row less `means`, times the gains.

    `vectors` holds four of `count` registers: gains in Q18, the direction (under 4) and the product in Q10,
    and room for z.
    """
    listed: Any = span
    z_at = 3 * count
    row = 0
    while row < rows:
        words = ptr16(listed[row])
        along = 512
        column = 0
        while column < count:
            z = ((words[column] << 16 >> 16) - means[column]) * vectors[column] + 512 >> 10
            if z > _LARGEST_Z_Q8:
                z = _LARGEST_Z_Q8
            elif z < 0 - _LARGEST_Z_Q8:
                z = 0 - _LARGEST_Z_Q8
            vectors[z_at + column] = z
            along += z * vectors[count + column]
            column += 1
        along >>= 10
        column += count
        while column < z_at:
            vectors[column] += along * vectors[column + count] + 32 >> 6
            column += 1
        row += 1
    return 0
