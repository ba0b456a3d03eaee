"""Running the user's shell command when something happens, such as a match."""

import os
import re
import sys
import threading

from mindlatch.cli.output import note

_STDERR = 2
_OUR_VARIABLE = re.compile(r"[%!](MINDLATCH_\w+)[%!]", re.IGNORECASE)


def _for_cmd_exe(command: str) -> str:
    """cmd.exe pastes %NAME% into a line before parsing it, so an & in a name would start a command.

    It pastes !NAME! afterwards. That form is switched on only where needed, since it swallows any other "!".
    """
    delayed, found = _OUR_VARIABLE.subn(r"!\1!", command)
    return f'"{os.environ.get("COMSPEC", "cmd.exe")}" /d /v:{"on" if found else "off"} /s /c "{delayed}"'


def run_hook(flag: str, command: str, *, wait: bool = True, **values: str | None) -> None:
    """Run `command` in the shell. Its failure is a warning, and changes no exit code.

    A name could hold anything, so `values` go by the environment: `person` is MINDLATCH_PERSON. What the
    command prints goes to standard error, since standard output is kept for results.
    """
    import subprocess

    environment = os.environ | {f"MINDLATCH_{name.upper()}": value or "" for name, value in values.items()}
    line = _for_cmd_exe(command) if sys.platform == "win32" else ["/bin/sh", "-c", command]
    try:
        process = subprocess.Popen(line, env=environment, stdout=_STDERR)
    except (OSError, ValueError) as error:
        note(f"Warning: The {flag} command could not start: {error}.")
        return

    def finish() -> None:
        if code := process.wait():
            note(f"Warning: The {flag} command exited with {code}.")

    if wait:
        finish()
    else:
        threading.Thread(target=finish, daemon=True).start()
