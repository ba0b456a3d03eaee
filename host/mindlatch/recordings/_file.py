"""A file to be read, whether it lies on disk or in an archive."""

import io
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from mindlatch.errors import InputError
from mindlatch.recordings.text.encoding import detect_encoding, is_text

_HEAD_BYTES = 1 << 16
_CHUNK_CHARACTERS = 1 << 20


class File:
    """`source` is how messages name it, and `name` is its own name in lower case."""

    def __init__(self, path: Path) -> None:
        self.path, self.source, self.name, self.size = path, str(path), path.name.lower(), path.stat().st_size

    def open(self) -> BinaryIO:
        return self.path.open("rb")

    def on_disk(self) -> Path:
        """For readers that seek, or that open files themselves."""
        return self.path

    @cached_property
    def head(self) -> bytes:
        if self.path.is_dir():  # some formats are folders
            return b""
        with self.open() as stream:
            return stream.read(_HEAD_BYTES)

    @cached_property
    def encoding(self) -> str:
        return detect_encoding(self.head)

    @cached_property
    def text_head(self) -> str:
        """Empty unless the file is text."""
        text = self.head.decode(self.encoding, errors="replace") if is_text(self.head) else ""
        return text.replace("\ufeff", "").replace("\r", "\n")

    def text(self) -> Iterator[str]:
        """The text in chunks, with every line ending as a line feed."""
        with io.TextIOWrapper(self.open(), self.encoding, errors="replace") as stream:
            while chunk := stream.read(_CHUNK_CHARACTERS):
                yield chunk.replace("\0", "").replace("\ufeff", "")

    def lines(self) -> Iterator[list[str]]:
        """The lines, some thousands at a time. If the text ends in a line break, the last line is empty."""
        unfinished = ""
        for chunk in self.text():
            lines = (unfinished + chunk).split("\n")
            unfinished = lines.pop()
            if len(unfinished) > _CHUNK_CHARACTERS:
                raise too_wide(self.source)
            if lines:
                yield lines
        yield [unfinished]


def too_wide(source: str) -> InputError:
    return InputError(
        f"{source} has very long lines; save it with one row per sample, and a column per channel."
    )
