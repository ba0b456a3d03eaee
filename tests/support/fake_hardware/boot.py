"""Run a flashed folder's main.py on the fakes. Usage: boot.py FOLDER HOST_DESCRIPTOR PIECE...

The board gets a heap of separate pieces, of those sizes in bytes.
"""

import builtins
import gc
import sys

import vfs

from support.fake_hardware import bluetooth, machine, world

FAKES = {"bluetooth": bluetooth, "machine": machine, "select": world, "time": world}
real_import = builtins.__import__


def fake_import(name, *arguments):
    """With an empty sys.path, MicroPython looks past sys.modules."""
    return FAKES.get(name) or real_import(name, *arguments)


class Folder:
    """A folder as the whole filesystem."""

    def __init__(self, root):
        self._root, self._files = root, vfs.VfsPosix(root)

    def __getattr__(self, name):
        return getattr(self._files, name)

    def rename(self, old, new):
        # Under a root, VfsPosix would build both paths in one buffer.
        vfs.VfsPosix().rename(self._root + old, self._root + new)


def fill_heap_around(sizes):
    """Return ballast that takes all the free heap but for pieces of these `sizes`."""
    gc.collect()
    ballast, pieces = None, []
    for size in sizes:
        pieces.append(bytearray(size - 32))
        ballast = ballast, bytearray(16384)  # too large for any earlier hole, so it follows the piece
    for size in (16384, 1024, 64):
        try:
            while True:
                ballast = ballast, bytearray(size)
        except MemoryError:
            pass
    try:
        while True:
            ballast = (ballast,)
    except MemoryError:
        pass
    for index in range(len(pieces)):
        pieces[index] = None
    return ballast


folder, host_port = sys.argv[1:3]
pieces = list(map(int, sys.argv[3:]))
with open(int(host_port), "r+b") as bluetooth.host_port:
    builtins.__import__ = fake_import
    vfs.umount("/")
    vfs.mount(Folder(folder), "/")
    world.sleep_ms(0)
    ballast = fill_heap_around(pieces)
    gc.collect()
    world.note("heap", gc.mem_free())
    execfile("/main.py", {})  # noqa: F821
    # A real board now waits at its REPL. An exit would close the port, with the last reply still unread.
    while sys.stdin.read(1):
        pass
