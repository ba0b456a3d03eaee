import stat

import pytest

from mindlatch.recognition._plain_data import fingerprint
from mindlatch.store import Device, Store

DOOR = Device("door", "port", b"k" * 32, b"id", "pico", "mindwave")


@pytest.fixture
def backup(cli, tmp_path, simulated_model, ada):
    with Store() as store:
        store.save_model("m", simulated_model)
        store.save_template(ada, model="m")
        store.save_device(DOOR)
    assert cli("backup", tmp_path / "copy").code == 0
    return tmp_path / "copy"


def assert_restored(ada):
    with Store() as store:
        assert (store.models(), store.devices()) == (["m"], [DOOR])
        assert fingerprint(store.template("ada")) == fingerprint(ada)
        assert stat.S_IMODE(store.path.stat().st_mode) == 0o600


@pytest.mark.unix
def test_it_restores_on_another_machine(cli, backup, ada, tmp_path, monkeypatch):
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    monkeypatch.setenv("MINDLATCH_HOME", str(tmp_path / "other"))
    assert cli("restore", backup).code == 0
    assert_restored(ada)


def test_it_overwrites_only_when_told(cli, backup, ada):
    with Store() as store:
        store.delete_person("ada")
    refused = cli("restore", backup)
    assert refused.code == 2
    assert "--replace" in refused.error
    assert cli("restore", backup, "--replace").code == 0
    assert_restored(ada)


def test_it_mends_a_damaged_store(cli, backup, ada):
    Store().path.write_bytes(b"rubbish" * 1000)
    assert "mindlatch restore" in cli("list").error
    assert cli("restore", backup).code == 2
    assert cli("restore", backup, "--replace").code == 0
    assert_restored(ada)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: b"text",
        lambda content: content[: len(content) // 2],
        lambda content: content[:-6000] + bytes(50) + content[-5950:],
    ],
)
def test_a_damaged_backup_changes_nothing(cli, backup, damage):
    backup.write_bytes(damage(backup.read_bytes()))
    before = Store().path.read_bytes()
    result = cli("restore", backup, "--replace")
    assert result.code == 2
    assert str(backup) in result.error
    assert Store().path.read_bytes() == before


def test_it_is_not_written_over_the_store(cli, backup):
    assert "store itself" in cli("backup", Store().path).error
