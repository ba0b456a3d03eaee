"""What an Arduino prints for its serial plotter: `name:value`, one or several to a line."""

import re
from collections import Counter
from collections.abc import Iterator

from mindlatch.recordings._file import File
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.text.reading import read_table
from mindlatch.recordings.text.table import table_of_rows
from mindlatch.recordings.traces import Traces

_STAMP = re.compile(r"(\d\d:\d\d:\d\d[.,]\d+) -> ")  # the serial monitor's own
_NUMBER = r"[+-]?(?:\d+(?:\.\d*|,\d+\b)?(?:e[+-]?\d+)?|nan|inf)"
_PAIR = re.compile(rf"([^\W\d][\w ()#-]{{0,40}}?)\s*[:=]\s*({_NUMBER})?(?![\w.:])", re.IGNORECASE)
_FEWEST_MENTIONS = 3  # a name that is rarer is a greeting, a setting or a broken line
_TIME = "arrival time"


def _parse(line: str) -> tuple[str, list[tuple[str, str]]]:
    """A line's stamp and its pairs. After a stamp, bare numbers are named by their position."""
    stamp = _STAMP.search(line)
    text = line[stamp.end() if stamp else 0 :][:10_000]
    pairs = _PAIR.findall(text)
    if stamp and not pairs and not re.search("[a-df-z]", text, re.IGNORECASE):
        pairs = [(f"Ch{number}", value) for number, value in enumerate(re.findall(r"[^\s,;]+", text), 1)]
    return stamp[1] if stamp else "", [(name, value.replace(",", ".")) for name, value in pairs]


def is_plotter_log(file: File) -> bool:
    lines = [line for line in file.text_head.split("\n")[:-1] if line.strip()][:200]
    lines = lines[len(lines) // 2 :]
    are_pairs = [
        any(value for _, value in _parse(line)[1])
        and (_STAMP.search(line) or _PAIR.match(line.lstrip('> "')))
        for line in lines
    ]
    return sum(map(bool, are_pairs)) > max(len(lines) / 2, _FEWEST_MENTIONS)


def read_plotter_log(file: File, hints: Hints) -> Traces:
    top = next(file.lines())[:20_000]
    parsed = list(map(_parse, top))
    mentions = Counter(name for _, pairs in parsed for name, value in pairs if value)
    names = [name for name, count in mentions.items() if count >= _FEWEST_MENTIONS]
    first = next((row for row, (_, pairs) in enumerate(parsed) if any(name in names for name, _ in pairs)), 0)
    columns = [_TIME] * any(stamp for stamp, _ in parsed) + names

    def rows() -> Iterator[list[str]]:
        row: dict[str, str] = {}
        for line in (line for lines in file.lines() for line in lines if line):
            stamp, pairs = _parse(line)
            for name, value in pairs:
                if name in row:  # so the next sample has begun
                    yield [row.get(column) or "nan" for column in columns]
                    row = {}
                if mentions[name] >= _FEWEST_MENTIONS:
                    row |= {name: value, _TIME: stamp}
        if any(row.get(name) for name in names):
            yield [row.get(column) or "nan" for column in columns]

    return read_table(
        table_of_rows(file.source, "Arduino plotter", columns, rows, "\n".join(top[:first])), hints
    )
