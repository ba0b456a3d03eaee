"""A killed process, a full disk and commands run at once."""

import os
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest

from mindlatch.errors import StoreError
from mindlatch.people import enrol_in_store
from mindlatch.simulation import simulate
from mindlatch.store import Device, Store

DOOR = Device("door", "port", b"k" * 32, b"id", "pico", "mindwave")

# More than SQLite's cache holds, so that pages reach the file before the commit.
BIG_WRITE = """
import os, resource, signal, sys
from mindlatch.errors import StoreError
from mindlatch.store import Device, Store
if sys.argv[1] == "full":
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
try:
    with Store() as store, store.transaction():
        store.delete_device("door")
        store.save_device(Device("big", "port", os.urandom(6 << 20), b"", "", ""))
        if sys.argv[1] == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
except StoreError as error:
    print(error)
"""


def big_write(*arguments):
    return subprocess.run([sys.executable, "-c", BIG_WRITE, *arguments], capture_output=True, text=True)


@pytest.fixture
def path():
    with Store() as store:
        store.save_device(DOOR)
    return store.path


def assert_as_it_was(path):
    with Store() as store:
        assert store.devices() == [DOOR]
    with closing(sqlite3.connect(path)) as raw:
        assert raw.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


@pytest.mark.unix
def test_killed_in_mid_write(path):
    assert big_write("kill").returncode == -signal.SIGKILL
    assert os.path.getsize(path) > 1 << 20, "the write had not begun"
    assert_as_it_was(path)


@pytest.mark.unix
@pytest.mark.parametrize("limit", [1 << 10, 1 << 16, 1 << 20, 5 << 20])
def test_the_disk_fills_in_mid_write(path, limit):
    result = big_write("full", str(limit))
    assert (result.returncode, result.stderr) == (0, "")
    assert "space" in result.stdout
    assert_as_it_was(path)


def test_many_make_the_store_at_once():
    def add(number):
        with Store() as store:
            store.save_device(replace(DOOR, name=str(number)))

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(add, range(8)))
    with Store() as store:
        assert len(store.devices()) == 8


def test_enrolments_at_once_lose_no_session(simulated_model):
    def enrol(session):
        with Store() as store:
            enrol_in_store(store, "ada", simulate(1, session=session, rate_hz=256), model="m")

    with Store() as store:
        store.save_model("m", simulated_model)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(enrol, range(4)))
        assert len(store.template("ada").sessions) == 4


def test_a_home_that_is_a_file_is_explained(home):
    home.write_text("")
    with Store() as store, pytest.raises(StoreError, match="MINDLATCH_HOME"):
        store.save_device(DOOR)
