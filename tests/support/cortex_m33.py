"""MicroPython on qemu's Cortex-M33, the Pico 2 W's core. It has none of the board's peripherals."""

import select
import signal
import subprocess

from mpremote.romfs import make_romfs

_PATIENCE_SECONDS = 120
_FILES_AT = 0x10200000  # in RAM that MicroPython leaves alone
_START = """import machine, os, sys, uctypes, vfs
vfs.mount(vfs.VfsRom(uctypes.bytearray_at({at}, {size})), "/")
print("start")
try:
    execfile("/main.py")
except BaseException as error:
    sys.print_exception(error)
print("end")
machine.reset()
"""


def run_on_cortex_m33(firmware, folder, script, files):
    """Run `script` beside `files`, and return what it printed, with any traceback."""
    for name, content in (files | {"main.py": script.encode()}).items():
        path = folder / "files" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    image = folder / "files.romfs"
    size = image.write_bytes(make_romfs(str(folder / "files"), mpy_cross=False))
    command = [
        *("qemu-system-arm", "-machine", "mps2-an505", "-kernel", firmware, "-semihosting"),
        *("-display", "none", "-monitor", "none", "-nic", "none", "-serial", "stdio"),
        *("-device", f"loader,file={image},addr={_FILES_AT},force-raw=on"),
    ]
    typed = f"\r\x01{_START.format(at=_FILES_AT, size=size)}\x04"  # into the raw REPL
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as qemu:
        try:
            select.select([qemu.stdout], [], [], _PATIENCE_SECONDS)  # MicroPython's banner
            qemu.send_signal(
                signal.SIGALRM
            )  # wakes qemu, which has not noticed that the UART now takes input
            output = qemu.communicate(typed.encode(), timeout=_PATIENCE_SECONDS)[0]
        finally:
            qemu.kill()
    printed = output.decode().replace("\r\n", "\n")
    return printed.partition("start\n")[2].rpartition("end\n")[0]
