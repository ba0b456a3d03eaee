"""Records in flash: each is replaced whole or not at all, and checked when it is read.

A record is `MAGIC 1 fields crc32`, or `MAGIC 2 size fields extra crc32` where it has more to say than its
fixed fields. A runtime that knows only version 1 takes the second for damaged, and so never acts on a part
of it. Either may be followed by a body that the fields vouch for.
"""

import os
import struct
from binascii import crc32

from mindlatch_protocol.native import const

MAGIC = b"MINDLTCH"
DRAFT = "draft"
UPLOAD = "upload"  # the draft of a template, which grows while other records are written
_HEAD_BYTES = const(9)
_MOST_FIELD_BYTES = const(511)
_NO_SUCH_FILE = const(2)

# littlefs keeps smaller files in its directory's log, where old copies cannot be found and erased.
_OWN_BLOCK_BYTES = const(1040)


class Damaged(Exception):
    """A record is there but cannot be trusted."""


class Storage:
    def __init__(self, folder: str, on_littlefs: bool = False) -> None:
        self.folder = folder
        self._on_littlefs = on_littlefs

    def path(self, name: str) -> str:
        return self.folder + "/" + name

    def names(self) -> "list[str]":
        try:
            return sorted(os.listdir(self.folder))
        except OSError as error:
            if error.errno == _NO_SUCH_FILE:
                return []
            raise

    def read(self, name: str, size: int, body: "bytearray | None", secret: bool = False) -> "bytes | None":
        """Return a record's `size` bytes of fields and its extra, or None if there is none, and fill `body`.

        With no `body`, what follows the record is left unread and unchecked.
        """
        try:
            with open(self.path(name), "rb") as file:
                record: bytes = file.read(_HEAD_BYTES)
                held = size
                if record.endswith(b"\2"):
                    record += file.read(2)
                    held = int.from_bytes(record[_HEAD_BYTES:], "big") & _MOST_FIELD_BYTES
                fields: bytes = file.read(held)
                record += fields + file.read(4)
                whole = body is None or (
                    file.readinto(body) == len(body)
                    and file.read(_OWN_BLOCK_BYTES + 1) == (padding(len(body)) if secret else b"")
                )
        except OSError as error:
            if error.errno == _NO_SUCH_FILE:
                return None
            raise Damaged
        if not whole or len(fields) < size or record != encode_record(fields[:size], fields[size:]):
            raise Damaged
        return fields

    def write(self, name: str, fields: bytes, extra: bytes = b"", secret: bool = False) -> None:
        """A `secret` record starts a flash block of its own, so that `erasure` can find every copy."""
        if not self.names():
            try:
                os.mkdir(self.folder)
            except OSError:
                pass  # it is there already, or opening the draft will say what is wrong
        with open(self.path(DRAFT), "wb") as file:
            file.write(encode_record(fields, extra))
            if secret:
                file.write(padding(0))
        self.rename(DRAFT, name)

    def rewrite(self, name: str, fields: bytes, extra: bytes) -> None:
        """As `write`, if the record is there. littlefs then needs no draft: a file changes as it closes."""
        if not self._on_littlefs:
            self.write(name, fields, extra)
            return
        record = encode_record(fields, extra)
        with open(self.path(name), "wb") as file:
            file.write(record)

    def append(self, name: str, *parts: "bytes | memoryview") -> None:
        with open(self.path(name), "ab") as file:
            for part in parts:
                file.write(part)

    def rename(self, draft: str, name: str) -> None:
        # On Windows, where a simulated board may run, only `replace` overwrites. MicroPython has none.
        getattr(os, "replace", os.rename)(self.path(draft), self.path(name))

    def remove(self, name: str) -> None:
        try:
            os.remove(self.path(name))
        except OSError as error:
            if error.errno != _NO_SUCH_FILE:
                raise


def padding(body_size: int) -> bytes:
    """What follows the body of a secret record."""
    return bytes(max(0, _OWN_BLOCK_BYTES - body_size))


def encode_record(fields: bytes, extra: bytes) -> bytes:
    record = MAGIC + (struct.pack(">BH", 2, len(fields + extra)) if extra else b"\1") + fields + extra
    return record + struct.pack(">I", crc32(record))
