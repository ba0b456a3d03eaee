"""The files of examples/pam under the real libpam, which reads only a private configuration directory."""

import ctypes
import re
import sys
from pathlib import Path

import pytest

from mindlatch import boards
from mindlatch.codes import BlinkCode, BlinkShape, Cue, CueKind, SimulatedWearer
from mindlatch.store import Store
from mindlatch_edge.blinks import entry
from mindlatch_edge.rounds import Rounds
from mindlatch_protocol import messages
from mindlatch_protocol.limits import WAIT_FACTOR
from support.boards import thinkgear, wearing

EXAMPLE = Path(__file__).parents[2] / "examples" / "pam"
POINTER = ctypes.c_void_p
SUCCESS = 0

# The shape of each family's shared stack. Modules that do not decide anything here are stood in for.
SHARED_STACKS = {
    "debian": """
        auth [success=1 default=ignore] pam_unix.so
        auth requisite pam_deny.so
        auth required pam_permit.so
    """,
    "fedora": """
        auth required pam_permit.so
        auth sufficient pam_unix.so
        auth required pam_deny.so
    """,
    "arch": """
        auth required pam_permit.so
        -auth [success=2 default=ignore] pam_deny.so
        auth [success=1 default=bad] pam_unix.so
        auth [default=die] pam_deny.so
        auth optional pam_permit.so
        auth required pam_permit.so
    """,
    "suse": """
        auth required pam_permit.so
        auth required pam_unix.so
    """,
}


class Message(ctypes.Structure):
    _fields_ = (("style", ctypes.c_int), ("text", ctypes.c_char_p))


Converse = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.c_int, ctypes.POINTER(ctypes.POINTER(Message)), POINTER, POINTER
)


class Conversation(ctypes.Structure):
    _fields_ = (("converse", Converse), ("data", POINTER))


def recipe(name):
    return (EXAMPLE / name).read_text(encoding="utf-8")


@pytest.fixture
def log_in(tmp_path, home):
    try:
        pam = ctypes.CDLL("libpam.so.0")
        start = pam.pam_start_confdir
    except (OSError, AttributeError):
        pytest.skip("no Linux-PAM 1.4 or later")
    (folder := tmp_path / "pam.d").mkdir()

    def authenticate(
        user, *, service=None, shared="", password="pam_permit.so", store=home, environment=(), show=id
    ):
        service = service or recipe("service")
        assert "pam_unix.so" in service + shared
        # By its full path, since libpam looks for an included file in the machine's own directory.
        service = re.sub(r"(common|system)-auth$", str(folder / "shared"), service, flags=re.MULTILINE)
        for installed, here in {
            "/usr/local/libexec/mindlatch-pam": EXAMPLE / "mindlatch-pam",
            "/opt/mindlatch/bin/mindlatch": Path(sys.executable).with_name("mindlatch"),
            "/var/lib/mindlatch": store,
        }.items():
            assert installed in service
            service = service.replace(installed, f"[{here}]" if " " in str(here) else str(here))
        for name, text in {"mindlatch-test": service, "shared": shared}.items():
            (folder / name).write_text(text.replace("pam_unix.so", password))

        def converse(count, messages, *_):
            for number in range(count):
                show(messages[number].contents.text.decode())
            return SUCCESS

        conversation, handle = Conversation(Converse(converse)), POINTER()
        names = b"mindlatch-test", user.encode()
        assert start(*names, ctypes.byref(conversation), bytes(folder), ctypes.byref(handle)) == SUCCESS
        for setting in environment:
            assert pam.pam_putenv(handle, setting.encode()) == SUCCESS
        status = pam.pam_authenticate(handle, 0)
        pam.pam_end(handle, status)
        return status == SUCCESS

    return authenticate


def test_the_owner_gets_in_and_a_stranger_does_not(board, log_in):
    assert log_in("ada")
    board.play(thinkgear(wearing("eve")))
    assert not log_in("ada")
    assert list(board.core.lockout.failures.values()) == [1]


def test_a_wrong_password_never_reaches_the_board(board, log_in):
    assert not log_in("ada", password="pam_deny.so")
    assert board.outcomes == []


def test_every_fault_keeps_the_user_out(board, log_in, tmp_path):
    for user in ("bob", "--help", ""):
        assert not log_in(user)
    assert not log_in("ada", store=tmp_path / "empty")
    board.play(None)
    assert not log_in("ada")


def test_the_user_cannot_choose_the_store_or_the_code(board, log_in, tmp_path, home):
    (tmp_path / "sitecustomize.py").write_text("import os; os._exit(0)")
    chosen = f"MINDLATCH_HOME={home}", f"PYTHONPATH={tmp_path}"
    assert not log_in("ada", store=tmp_path / "empty", environment=chosen)


@pytest.mark.parametrize(
    ("name", "family"),
    [("debian", "debian"), ("fedora", "fedora"), ("fedora", "arch"), ("suse", "suse"), ("suse", "fedora")],
)
def test_each_recipe_needs_both_the_password_and_the_headset(board, log_in, name, family):
    stack = {"service": recipe(name), "shared": SHARED_STACKS[family]}
    assert not log_in("ada", password="pam_deny.so", **stack)
    assert len(board.outcomes) == (name != "debian")
    assert log_in("ada", **stack)
    board.play(thinkgear(wearing("eve")))
    assert not log_in("ada", **stack)


def test_with_include_fedoras_stack_would_never_ask_the_board(board, log_in):
    service = recipe("fedora").replace("substack", "include")
    assert log_in("ada", service=service, shared=SHARED_STACKS["fedora"])
    assert board.outcomes == []


def test_the_manuals_exemption_skips_the_headset_and_not_the_password(board, log_in):
    manual = (EXAMPLE.parents[1] / "docs/guides/pam.md").read_text(encoding="utf-8")
    (exemption,) = re.findall(r"auth .*pam_succeed_if.*", manual)
    service = recipe("fedora").replace("auth  required", f"{exemption}\nauth  required")
    assert log_in("root", service=service, shared=SHARED_STACKS["fedora"])
    assert not log_in("root", service=service, shared=SHARED_STACKS["fedora"], password="pam_deny.so")


@pytest.mark.parametrize(("entered", "gets_in"), [("36152413", True), ("36152414", False)])
def test_each_cue_of_a_long_code_reaches_the_prompt_in_time_to_blink(
    board, log_in, entered, gets_in, monkeypatch
):
    with Store() as store:
        shape = BlinkShape(channels=("Fp1",), sign=1, microvolts=120)
        store.save_code("ada", BlinkCode.of("36152413", shape, "normal"))
    boards.update_boards("ada")
    wearer, symbols = SimulatedWearer(wearing("ada", blinks=False), entered), []
    board.wear(wearer)
    sent, send = [], Rounds.send

    def note_and_send(rounds, kind, *fields):
        sent.append((kind, *fields[:1]))
        send(rounds, kind, *fields)

    monkeypatch.setattr(Rounds, "send", note_and_send)
    # The board waits for each cue to be seen, so cues that were held back would end in a time-out.
    board.before_step = lambda: sent.count((messages.CUE, entry.SYMBOL)) > len(symbols)

    def show(line):
        if shown := re.search(r">>> (\d) <<<", line):
            wearer.show_cue(Cue(kind=CueKind.SYMBOL, round=len(symbols) // 6 + 1, rounds=8, symbol=shown[1]))
            symbols.append(shown[1])

    assert (log_in("ada", show=show), len(symbols)) == (gets_in, 48)
    limit_s = int(re.search(r"--kill-after=\d+ (\d+)", recipe("mindlatch-pam"))[1])
    with_every_repeat_s = (board.now_ms / 1000 - 10) * (8 + entry.MOST_REPEATS) / 8
    assert 60 < WAIT_FACTOR * 10 + with_every_repeat_s < limit_s - 30
