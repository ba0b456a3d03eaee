import pytest

import mindlatch
from mindlatch import InputError, Outcome, State, Store
from mindlatch.boards.simulated import SimulatedBoard
from mindlatch.headsets.encoding import encode_thinkgear, to_counts
from mindlatch.simulation import simulate


@pytest.fixture
def store(ada, tmp_path, home):
    """One that is not the default, which must stay untouched."""
    with Store(tmp_path / "elsewhere") as store:
        store.save_template(ada)
        yield store
    assert not home.exists()


def log(store):
    return [(event.event, event.person, event.outcome) for event in store.events()[1:]]


def test_verify_finds_a_name_in_the_default_store(ada, tmp_path):
    with Store() as store:
        store.save_template(ada)
    tuesday = mindlatch.write_recording(simulate(1, session=1, seconds=12), tmp_path / "tuesday.edf")
    assert mindlatch.verify("ada", tuesday).score == mindlatch.verify(ada, tuesday).score
    with pytest.raises(InputError, match="no person 'bo'"):
        mindlatch.verify("bo", tuesday)


def test_verdicts_by_name_are_logged(store):
    assert mindlatch.verify("ada", simulate(1, session=1), store=store)
    assert not mindlatch.identify(None, simulate(2), store=store)
    assert mindlatch.verify("ada", [simulate(1, session=1, seconds=4)], store=store).outcome is Outcome.RETRY
    assert log(store) == [
        ("verify", "ada", "match"),
        ("identify", None, "no_match"),
        ("verify", "ada", "retry"),
    ]


def test_any_fault_ends_a_watch_in_gone(store):
    def faulty():
        yield simulate(1, session=1, seconds=15)
        raise ZeroDivisionError

    reports = []
    with pytest.raises(ZeroDivisionError):
        reports.extend(mindlatch.watch("ada", faulty(), store=store))
    assert (reports[0].state, reports[-1].state, reports[-1].reason) == (State.PRESENT, State.GONE, "fault")
    assert log(store) == [("verify", "ada", "match"), ("watch", "ada", "gone (fault)")]


def test_a_board_is_paired_asked_and_erased_through_another_store(store, tmp_path):
    with SimulatedBoard(tmp_path / "flash") as board:
        mindlatch.pair("door", port=board.port, store=store)
        mindlatch.push("ada", device="door", store=store)
        board.play(encode_thinkgear(to_counts(simulate(1, session=1, seconds=20).microvolts, "mindwave")))
        assert mindlatch.verify_on_device("ada", device="door", store=store)
        assert mindlatch.delete_person("ada", store=store) == []
        assert mindlatch.device_status("door", store=store).templates == ()
        mindlatch.backup_store(tmp_path / "backup", store=store)
        mindlatch.unpair("door", store=store)
        mindlatch.restore_store(tmp_path / "backup", store=store)
        assert [device.name for device in store.devices()] == ["door"]
