"""Runs under MicroPython: the board's core on real littlefs, driven over standard input.

Usage: littlefs_board.py IMAGE HEADSET. A packet, either way, is an operation, a number, a size and a payload.
"""

import gc
import os
import struct
import sys

import vfs

from mindlatch_edge.board import Board
from mindlatch_protocol.headsets import wire

BLOCK_BYTES = 4096
IO_ERROR = -5


class Flash:
    """NOR flash in a file. A power cut tears the write in hand, and then nothing more reaches the chip."""

    def __init__(self, image):
        self.image = image
        self.blocks = image.seek(0, 2) // BLOCK_BYTES
        self.powered = True
        self.writes_left = self.writes = 0
        self.erases = [0] * self.blocks

    def readblocks(self, block, buffer, offset=0):
        self.image.seek(block * BLOCK_BYTES + offset)
        self.image.readinto(buffer)

    def writeblocks(self, block, buffer, offset):
        if not self.powered:
            return IO_ERROR
        self.writes += 1
        self.writes_left -= 1
        self.powered = self.writes_left != 0
        self.image.seek(block * BLOCK_BYTES + offset)
        self.image.write(buffer if self.powered else buffer[: len(buffer) // 16])
        return 0 if self.powered else IO_ERROR

    def ioctl(self, operation, block):
        if operation == 6:
            self.erases[block] += 1
            return self.writeblocks(block, b"\xff" * BLOCK_BYTES, 0)
        return {4: self.blocks, 5: BLOCK_BYTES}.get(operation, 0)


class Hardware:
    folder = "/flash/state"

    def __init__(self, image, headset, board_id):
        self.board_id = board_id
        self.about = {"board": "pico", "headset": headset, "version": "0"}
        self.flash = Flash(image)
        try:
            filesystem = vfs.VfsLfs2(self.flash, progsize=256)
        except OSError:
            vfs.VfsLfs2.mkfs(self.flash, progsize=256)
            filesystem = vfs.VfsLfs2(self.flash, progsize=256)
        if "flash" in os.listdir("/"):
            vfs.umount("/flash")
        vfs.mount(filesystem, "/flash")

    def open_headset(self):
        return wire.load(self.about["headset"]).make_decoder()

    def show_cue(self, cue):
        self.tell("U", cue)

    def decided(self, outcome):
        self.tell("O", outcome)

    def writer(self, link):
        return lambda frame: self.tell("F", link, frame)

    def tell(self, operation, number, payload=b""):
        if self.flash.powered or operation == ".":
            sys.stdout.buffer.write(struct.pack("<BiI", ord(operation), number, len(payload)) + payload)


def access_file(operation, payload):
    name, _, content = payload.partition(b"\0")
    path = Hardware.folder + "/" + name.decode()
    if operation == "L":
        return "\n".join(os.listdir(path)).encode() if "state" in os.listdir("/flash") else b""
    if operation == "D":
        os.remove(path)
        return b""
    with open(path, "rb" if operation == "R" else "wb") as file:
        if operation == "R":
            return file.read()
        file.write(content)
        return b""


def serve(image, headset):
    hardware = board = links = None
    while header := sys.stdin.buffer.read(9):
        code, number, size = struct.unpack("<BiI", header)
        operation, payload, answer = chr(code), sys.stdin.buffer.read(size) if size else b"", b""
        if operation == "B":
            if hardware:
                hardware.flash.powered = False
            board, links = None, []
            hardware = Hardware(image, headset, payload)
            board = Board(hardware)
        elif operation == "C":
            links.append(board.connect(hardware.writer(len(links)), bool(number)))
        elif operation == "I":
            links[number].receive(payload, size)
        elif operation == "Q":
            links[number].drop()
        elif operation == "H":
            board.feed(payload, 0, size, number)
        elif operation == "T":
            board.tick(number)
        elif operation == "G":
            board.gap(number)
        elif operation == "P":
            board.press()
        elif operation == "E":
            board.erase()
        elif operation == "X":
            hardware.flash.writes_left = number
        elif operation == "M":
            gc.collect()
            erases = hardware.flash.erases
            answer = struct.pack("<IIII", gc.mem_alloc(), hardware.flash.writes, sum(erases), max(erases))
        else:
            answer = access_file(operation, payload)
        if operation != "H":
            flags = (
                hardware.flash.powered | board.wants_samples << 1 | board.repl_open << 2 | board.state << 3
            )
            hardware.tell(".", flags, answer)


with open(sys.argv[1], "r+b") as image_file:
    serve(image_file, sys.argv[2])
