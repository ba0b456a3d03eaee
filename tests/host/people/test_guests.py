"""Guests, on simulated people."""

import pytest

import mindlatch
from mindlatch import InputError, Store
from mindlatch.simulation import simulate


def wearing(person, session=0, rate_hz=256, **options):
    return simulate(person, session=session, seconds=30, rate_hz=rate_hz, **options)


@pytest.fixture
def store():
    with Store() as store:
        mindlatch.enrol_in_store(store, "ada", wearing(1))
        yield store


@pytest.fixture
def files(tmp_path):
    return [mindlatch.write_recording(wearing(person), tmp_path / f"{person}.edf") for person in range(2, 8)]


def test_five_files_calibrate_a_lone_owner(store, files, cli):
    assert "record 1 more" in cli("calibrate", "ada", *files[:4]).error
    result = cli("calibrate", "ada", files[4], "--json").json
    assert (result["people"], result["calibrated"], result["sessions"]) == (5, True, 1)
    assert mindlatch.verify("ada", wearing(1, session=1))
    assert not mindlatch.verify("ada", wearing(20))

    assert "small cohort" in cli("list").out
    assert "yes" not in cli("list").out
    assert not cli("list", "--json").json["people"][0]["calibrated"]

    assert cli("calibrate", "ada", files[5], "--json").json["people"] == 6
    assert store.models() == [store.enrolments()[0].model]


def test_people_in_the_store_count_if_they_wore_the_same(store):
    mindlatch.enrol_in_store(store, "bob", wearing(2))
    mindlatch.enrol_in_store(store, "faster", wearing(3, rate_hz=512))
    mindlatch.enrol_in_store(store, "elsewhere", wearing(4, channels=["O1"]))
    mindlatch.record_guest("ada", [wearing(5)], name="cy", seconds=20)
    assert mindlatch.cohort_for("ada") == ["bob", "cy"]
    mindlatch.enrol_in_store(store, "cy", wearing(5, session=1))
    assert mindlatch.cohort_for("cy") == ["ada", "bob"]
    mindlatch.delete_person("cy")
    assert store.guests() == []


def test_a_guest_is_listed_and_deleted_but_never_verified(store, files, cli):
    assert cli("guests", "add", "bob-the-guest", files[0]).code == 0
    assert [guest["name"] for guest in cli("guests", "list", "--json").json["guests"]] == ["bob-the-guest"]
    refused = cli("verify", "bob-the-guest", files[0])
    assert (refused.code, "cannot be verified" in refused.error) == (2, True)
    assert [each["person"] for each in cli("identify", files[0], "--json").json["candidates"]] == ["ada"]
    assert cli("guests", "delete", "nobody").code == 2
    assert cli("guests", "delete", "bob-the-guest").code == 0
    assert b"bob-the-guest" not in store.path.read_bytes()


@pytest.mark.parametrize(
    ("recording", "name", "cause"),
    [
        (wearing(1), None, "repeats a recording of 'ada'"),
        (wearing(2, rate_hz=512), None, "same kind"),
        (wearing(2), "ada", "already"),
        (wearing(2), "bob.edf", "looks like a file"),
    ],
)
def test_a_guest_who_would_teach_nothing_is_refused(store, recording, name, cause):
    with pytest.raises(InputError, match=cause):
        mindlatch.add_guest("ada", recording, name=name)
    assert store.guests() == []
