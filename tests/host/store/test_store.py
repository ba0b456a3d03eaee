import sqlite3
import stat
from contextlib import closing
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mindlatch.errors import InputError, StoreError
from mindlatch.recognition._plain_data import fingerprint
from mindlatch.recognition.template import Template
from mindlatch.store import Device, Push, Store, codec

DOOR = Device("door", "/dev/ttyACM0", b"k" * 32, b"id", "pico", "mindwave")
ODD_NAMES = ["Žofie", "李雷", "می\u200cنی", "o'brien\"; DROP TABLE people;--", "../../x", "[bold]x[/]", "-x"]


@pytest.fixture
def store():
    with Store() as store:
        yield store


def test_a_model_and_a_template_come_back_whole(store, simulated_model, ada):
    store.save_model("m", simulated_model)
    store.save_template(ada, model="m")
    with Store() as again:
        assert fingerprint(again.model("m")) == fingerprint(simulated_model)
        assert fingerprint(again.template("ada")) == fingerprint(ada)
        assert [(each.person, each.model, each.sessions) for each in again.enrolments()] == [("ada", "m", 1)]


def test_reading_makes_no_file(store, home):
    assert store.people() == store.models() == store.devices() == store.events() == []
    with pytest.raises(InputError, match="no person 'ada'"):
        store.template("ada")
    assert not home.exists()


@pytest.mark.unix
def test_only_the_owner_can_read_it(store, home):
    store.save_device(DOOR)
    assert stat.S_IMODE(home.stat().st_mode) == 0o700
    assert stat.S_IMODE(store.path.stat().st_mode) == 0o600


def test_a_key_is_not_shown():
    assert "kkk" not in repr(DOOR)


@pytest.mark.parametrize("name", ODD_NAMES)
def test_a_name_stays_text(store, ada, name):
    store.save_template(replace(ada, person=name))
    assert store.people() == [name]
    assert store.template(name).person == name


def test_a_name_matches_however_it_is_composed(store, ada):
    store.save_template(replace(ada, person="Zoe\u0308"))
    assert store.template("Zo\u00eb").usable_seconds == ada.usable_seconds


@pytest.mark.parametrize("name", ["", " ", "a\nb", "\x1b[31m", "x" * 129, "\udcff", "a\u202eb"])
def test_a_name_past_the_limits_is_refused(store, name):
    with pytest.raises(InputError, match="name"):
        store.save_device(replace(DOOR, name=name))


def test_deleting_leaves_no_byte_of_the_person(store, ada, home):
    person = "Augusta Ada"
    first = replace(ada, person=person)
    second = replace(first, sessions=ada.sessions * 2)
    store.save_device(DOOR)
    for template in (first, second):
        store.save_template(template)
    store.save_push(Push("door", person, b"digest", 0.5, True))
    store.log("verify", person=person, device="door", outcome="match")
    traces = [person.encode()]
    for content in map(codec.encode, (first, second)):
        traces += [content[start : start + 24] for start in range(0, len(content) - 24, 500)]
    assert sum(trace in store.path.read_bytes() for trace in traces) > 10

    store.delete_person(person)

    left = b"".join(file.read_bytes() for file in home.iterdir())
    assert not [trace for trace in traces if trace in left]
    assert store.pending_erasures("door") == [b"digest"]
    assert [event.event for event in store.events()] == ["enrol", "enrol", "verify", "delete"]
    store.log("verify", person=person)  # a verification that was under way
    assert person.encode() not in store.path.read_bytes()


def test_enrolling_again_outdates_a_push_and_keeps_it(store, ada):
    store.save_template(ada)
    store.save_device(DOOR)
    store.save_push(Push("door", "ada", b"digest", 0.5, True))
    store.save_template(ada)
    store.save_device(replace(DOOR, port="COM3"))
    assert store.pushes("door") == [Push("door", "ada", b"digest", 0.5, True, current=False)]


def test_a_model_in_use_is_neither_replaced_nor_deleted(store, simulated_model, ada):
    store.save_model("m", simulated_model)
    store.save_template(ada, model="m")
    store.save_model("m", simulated_model)  # the same again changes nothing
    with pytest.raises(InputError, match="in use by ada"):
        store.save_model("m", replace(simulated_model, recipe="other"))
    with pytest.raises(InputError, match="in use by ada"):
        store.delete_model("m")
    store.delete_person("ada")
    store.delete_model("m")
    assert store.models() == []


def test_the_log_keeps_its_last_events(store, monkeypatch):
    monkeypatch.setattr("mindlatch.store.store.MAX_EVENTS", 3)
    for number in range(5):
        store.log(str(number))
    with closing(sqlite3.connect(store.path)) as raw:
        assert raw.execute("SELECT event FROM events").fetchall() == [("2",), ("3",), ("4",)]


@pytest.mark.parametrize(
    ("pragma", "message"),
    [("user_version = 99", "upgrade Mindlatch"), ("application_id = 7", "other program")],
)
def test_a_store_that_is_not_ours_is_left_alone(store, pragma, message):
    store.save_device(DOOR)
    store.close()
    with closing(sqlite3.connect(store.path)) as raw:
        raw.execute(f"PRAGMA {pragma}")
    before = store.path.read_bytes()
    with pytest.raises(StoreError, match=message):
        store.log("x")
    assert store.path.read_bytes() == before


@given(place=st.floats(0, 1, exclude_max=True), flip=st.integers(1, 255), cut=st.booleans())
def test_a_damaged_template_is_refused_or_unchanged(ada, place, flip, cut):
    content = bytearray(codec.encode(ada))
    index = int(place * len(content))
    content[index] ^= flip
    try:
        decoded = codec.decode(bytes(content[:index] if cut else content), Template, "ada")
    except StoreError:
        return
    assert fingerprint(decoded) == fingerprint(ada)


def test_stored_bytes_can_name_no_other_class():
    import zlib

    with pytest.raises(StoreError, match="Popen"):
        codec.decode(zlib.compress(b'{"class": "Popen", "fields": {"args": "true"}}'), Template, "x")
