"""A zip or gzip file that holds one recording. It is unpacked only as far as it is read."""

import gzip
import io
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, BinaryIO

from mindlatch.errors import InputError
from mindlatch.recordings._file import File
from mindlatch.recordings._finding import one_format_each, recordings_among
from mindlatch.recordings.limits import check_file_size

ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"

_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, ValueError, NotImplementedError)
_SAMPLED_BYTES = 1 << 15

Opener = Callable[[], IO[bytes] | gzip.GzipFile]


@contextmanager
def _damage_named(source: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(
            f"{source} is a damaged or unfinished archive; copy it again, or unpack it."
        ) from error


class _Unpacking(io.RawIOBase):
    """Counts what comes out, since a gzip file's size is only a guess."""

    def __init__(self, source: str, opener: Opener) -> None:
        self._source, self._count, self._streams = source, 0, ExitStack()
        with _damage_named(source):
            self._stream: Any = self._streams.enter_context(opener())

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _damage_named(self._source):
            content = self._stream.read(len(buffer))
        self._count += len(content)
        check_file_size(self._source, self._count)
        buffer[: len(content)] = content
        return len(content)

    def close(self) -> None:
        self._streams.close()
        super().close()


class _Member(File):
    """`openers` has it, and its companions such as a header's samples, by their plain names."""

    def __init__(self, archive: File, name: str, size: int, openers: Mapping[str, Opener], stack: ExitStack):
        self.path, self.source, self.name, self.size = archive.path, archive.source, name.lower(), size
        self._own_name, self._openers, self._stack = name, openers, stack
        self._folder: Path | None = None

    def open(self) -> BinaryIO:
        return io.BufferedReader(_Unpacking(self.source, self._openers[self._own_name]))

    def on_disk(self) -> Path:
        if self._folder is None:
            folder = self._stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            self._folder = Path(folder)
            for name, opener in self._openers.items():
                with _Unpacking(self.source, opener) as stream, (self._folder / name).open("wb") as copy:
                    shutil.copyfileobj(stream, copy)
        return self._folder / self._own_name


def checked_members(file: File, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The files in a zip that is safe to unpack. zipfile gives no more than the sizes that they claim."""
    members = [member for member in archive.infolist() if not member.is_dir()]
    check_file_size(file.source, sum(member.file_size for member in members))
    # Other methods can swell without bound within a single read.
    methods = {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}
    if methods or any(member.flag_bits & 1 for member in members):
        raise InputError(f"{file.source} has a password or an unusual compression; unpack it first.")
    return members


def open_zip(file: File) -> zipfile.ZipFile:
    with _damage_named(file.source):
        return zipfile.ZipFile(file.on_disk())


@contextmanager
def unpacked(file: File) -> Iterator[File]:
    """The one recording in a zip or gzip file."""
    with ExitStack() as stack:
        if file.head.startswith(GZIP):
            name = file.path.stem if file.name.endswith(".gz") else file.path.name
            yield _Member(file, name, _gzip_size(file), {name: partial(gzip.open, file.path, "rb")}, stack)
            return
        archive = stack.enter_context(open_zip(file))
        members = {
            PurePosixPath(one.filename.replace("\\", "/")): one for one in checked_members(file, archive)
        }
        chosen = _only_recording(file, list(members))
        openers = {
            _plain(path): partial(archive.open, member)
            for path, member in members.items()
            if (path.parent, path.stem) == (chosen.parent, chosen.stem)
        }
        yield _Member(file, _plain(chosen), members[chosen].file_size, openers, stack)


def _plain(path: PurePosixPath) -> str:
    """A name that stays inside a folder on every system."""
    return path.name.replace(":", "_")


def _only_recording(file: File, paths: list[PurePosixPath]) -> PurePosixPath:
    paths = [path for path in paths if path.name.strip(".")]
    found = one_format_each(recordings_among(paths)) or (paths if len(paths) == 1 else [])
    if len(found) != 1:
        listed = ", ".join(path.name for path in found[:4]) + ", ..." * (len(found) > 4)
        held = f"{len(found)} recordings ({listed})" if found else "no recording"
        raise InputError(f"{file.source} holds {held}; unpack it, and give the file of one.")
    return found[0]


def _gzip_size(file: File) -> int:
    """A low guess from its start. Its own figure wraps at 4 GB, and is garbage if it is cut short."""
    with _damage_named(file.source):
        start = file.head[:_SAMPLED_BYTES]
        size = len(zlib.decompressobj(wbits=31).decompress(start)) * file.size // len(start) // 2
    check_file_size(file.source, size)
    return size
