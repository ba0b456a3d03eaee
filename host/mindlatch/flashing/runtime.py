"""What goes on a board: a folder of compiled modules, and the main.py that starts them."""

import hashlib
import json
import re
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from mindlatch.flashing.build import Build
from mindlatch.flashing.compiler import compile_program
from mindlatch_edge.pairing import KEY_FILE
from mindlatch_hw import frozen
from mindlatch_hw.merging import CORE
from mindlatch_protocol.headsets.catalog import HEADSETS
from mindlatch_protocol.headsets.wire import MODULES

STATE_FOLDER = "mindlatch-state"
RUNTIME_FOLDER = re.compile(r"mindlatch-[0-9a-f]{8}")
SELF_TEST = "mindlatch_edge.ports.selftest"
_ACTIVITY = "mindlatch_edge.activity"
_MANY_CHANNELS = 4
_MARK = "# Written by `mindlatch flash`: "

# MicroPython raises KeyboardInterrupt only where bytecode jumps, and nothing jumps before Ctrl-C is off and
# `machine` is at hand. So however the `try` ends, the board resets unless a host was given the REPL.
# The choice of code is made at each boot, so no change of firmware can leave a paired board with none.
_MAIN = """\
{mark}{choices}
repl_open = False
try:
    import micropython, sys
    micropython.kbd_intr(-1)
    sys.path.clear()
    sys.modules.pop("rp2", None)  # the firmware has imported it, with a PIO assembler of 1.4 KB
    rp2 = None
    import machine, os, time
    for name in ("array", "binascii", "hashlib", "machine", "os", "struct", "time"):
        sys.modules[name] = __import__(name)  # or each import of it would search the flash first
    sys.path.append(".frozen")
    try:
        from mindlatch_frozen import FINGERPRINT
    except ImportError:
        FINGERPRINT = None
    if FINGERPRINT == "{fingerprint}":
{frozen_assembly}
    else:
        sys.path.insert(0, "/{folder}")
{assembly}
    runtime.serve()
    repl_open = True
except Exception as error:
    sys.print_exception(error)
    time.sleep(1)
    repl_open = "{state}" not in os.listdir("/") or "{key}" not in os.listdir("/{state}")
finally:
    if not repl_open:
        machine.reset()
"""


@dataclass(frozen=True)
class Runtime:
    """The folder is named after its content, so a new runtime never overwrites the one in use.

    `assembly` is the code in `main` that builds the board's parts and binds them to the name `runtime`.
    `frozen_assembly` runs in its place on a firmware whose frozen runtime has this `fingerprint`.
    """

    version: str
    folder: str
    files: dict[str, bytes]
    assembly: str
    main: bytes
    fingerprint: str
    frozen_assembly: str


def _assembly(build: Build, version: str, architecture: str) -> str:
    """Return the code that makes a build's parts and joins them."""
    profile, ports = build.profile, "mindlatch_edge.ports"
    imports = {f"{ports}.loop": "Runtime", f"{ports}.panel": "Panel"}
    decoder = f"mindlatch_protocol.headsets.{MODULES[build.headset]}"
    if build.headset_is_wireless:
        imports |= {f"{ports}.ble_headset": "BleHeadset", decoder: "PROFILE, make_decoder"}
        headset = f"BleHeadset(make_decoder, PROFILE, {build.address!r})"
    else:
        uart = "rp2040_uart" if (profile.platform, architecture) == ("rp2", "armv6m") else "uart"
        imports |= {f"{ports}.{uart}": "UartHeadset", decoder: "make_decoder"}
        headset = f"UartHeadset(make_decoder, {', '.join(map(str, profile.uart))})"
    cue = "" if build.cue is None else f", cue={build.cue}"
    parts = [f"Panel({profile.led!r}, {profile.jumper}, {build.match}, {build.button}{cue})", headset]
    if build.serves_ble:
        imports[f"{ports}.ble_host"] = "BleHost"
        parts.append("BleHost()")
    about = {"board": profile.name, "headset": build.headset, "version": version}
    if profile.heap_bytes:
        about["heap_bytes"] = str(profile.heap_bytes)
    lines = [f"from {module} import {names}" for module, names in imports.items()]
    lines.append(f'runtime = Runtime("/{STATE_FOLDER}", {about!r}, {", ".join(parts)})')
    return "\n".join(lines)


def _as_branch(code: str) -> str:
    return "\n".join(f"        {line}" for line in code.splitlines() if line != "pass")


def make_runtime(build: Build, architecture: str) -> Runtime:
    version = metadata.version("mindlatch")
    script, fingerprint = _assembly(build, version, architecture), frozen.fingerprint()
    # A watch of many channels needs the verifier's room, and only what is not merged can be unloaded.
    resident = frozen.RESIDENT if len(HEADSETS[build.headset].channels) < _MANY_CHANNELS else [_ACTIVITY]
    assembly, files = compile_program(script, architecture, resident=resident, apart=[SELF_TEST])
    frozen_assembly = re.sub(rf"(?m)^from ({'|'.join(frozen.RESIDENT)}) ", f"from {CORE} ", script)
    folder = f"mindlatch-{hashlib.sha256(repr(files).encode()).hexdigest()[:8]}"
    main = _MAIN.format(
        mark=_MARK,
        choices=json.dumps(build.choices()),
        folder=folder,
        fingerprint=fingerprint,
        frozen_assembly=_as_branch(frozen_assembly),
        assembly=_as_branch(assembly),
        state=STATE_FOLDER,
        key=KEY_FILE,
    )
    return Runtime(version, folder, files, assembly, main.encode(), fingerprint, frozen_assembly)


def choices_in(main: str) -> dict[str, Any] | None:
    """Return the choices that a main.py was written for, or None if it is not Mindlatch's."""
    if not main.startswith(_MARK):
        return None
    try:
        choices = json.loads(main.splitlines()[0].removeprefix(_MARK))
    except ValueError:
        return {}
    return choices if isinstance(choices, dict) else {}
