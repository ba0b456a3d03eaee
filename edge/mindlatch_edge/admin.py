"""The requests that read or change what a board holds. Each needs the key, and an idle board."""

import gc
import os

from mindlatch_edge import templates
from mindlatch_edge.erasure import erase_leftovers
from mindlatch_edge.heap import tidy_heap
from mindlatch_protocol import messages
from mindlatch_protocol.messages import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mindlatch_edge.activity import Core, Peer


def administer(board: "Core", link: "Peer", kind: int, fields: "tuple[Any, ...]") -> None:
    if kind == messages.STATUS:
        _send_status(board, link)
    elif kind in (messages.PUSH, messages.PUSH_WITH_CODE):
        from mindlatch_edge.upload import Upload

        board.cancel_upload()
        board.upload = Upload(board, link, _free_heap_bytes(), _free_flash_bytes(board), fields)
    elif kind in (messages.CHUNK, messages.COMMIT):
        upload = board.upload
        if not upload or upload.link is not link:
            raise Refusal(messages.BAD_REQUEST)
        if kind == messages.CHUNK:
            upload.add(*fields)
        else:
            upload.commit()
            board.upload = None
    elif kind == messages.ERASE:
        board.cancel_upload()
        board.storage.remove(templates.file_of(fields[0]))
        board.lockout.forget(fields[0])
        erase_leftovers(board.storage, board.hardware.flash)
    elif kind == messages.COUNTS:
        for person, failures in board.lockout.failures.items():
            link.send(messages.COUNT, failures, board.lockout.wait_seconds(person), person)
    elif kind == messages.UNPAIR:
        board.erase()
    elif kind == messages.UNLOCK:
        board.lockout.clear()
    elif kind == messages.OPEN_REPL:
        if not link.usb:
            raise Refusal(messages.USB_ONLY)
        board.repl_open = True
    else:
        raise Refusal(messages.BAD_REQUEST)


def _free_heap_bytes() -> int:
    tidy_heap()
    return int(getattr(gc, "mem_free", int)())


def _free_flash_bytes(board: "Core") -> int:
    if not hasattr(os, "statvfs"):  # a simulated board on Windows
        return 0x3FFFFFFF
    sizes = os.statvfs(board.storage.folder)
    return int(min(sizes[1] * sizes[4], 0x3FFFFFFF))


def _send_status(board: "Core", link: "Peer") -> None:
    for name in templates.files(board.storage):
        digest, size, trouble = bytes(32), 0, 0
        try:
            stored = templates.Stored(board.storage, name)
            digest, size = stored.digest, stored.size
            stored.load(board.hardware.about["headset"])
        except Refusal as refusal:
            trouble = refusal.args[0]
        except MemoryError:
            trouble = messages.NO_MEMORY
        except ValueError:
            trouble = messages.DAMAGED_TEMPLATE
        link.send(messages.ENTRY, templates.person_of(name), digest, size, trouble)
    lockout = board.lockout
    free = _free_heap_bytes(), _free_flash_bytes(board)
    failures = max([0] + list(lockout.failures.values()))
    wait_seconds = max([0] + [lockout.wait_seconds(person) for person in lockout.waits_ms])
    link.send(messages.BOARD_STATE, int(lockout.damaged), failures, wait_seconds, *free)
