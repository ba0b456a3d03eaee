from contextlib import ExitStack

import pytest

from mindlatch.boards import pair
from support.door import PATIENCE_SECONDS
from support.unix_board import UnixBoard


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Switch a board on and pair it as `door`."""
    monkeypatch.setenv("MINDLATCH_BOARD_TIMEOUT", PATIENCE_SECONDS)
    with ExitStack() as boards:

        def start(*build, **options):
            board = boards.enter_context(UnixBoard(tmp_path / "board", *build, **options))
            pair("door", port=board.usb)
            return board

        yield start
