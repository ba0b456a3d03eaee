import pytest

from mindlatch.cli.commands import JOBS


@pytest.mark.parametrize("group", ["", "code", "guests", "study", "datasets"])
def test_no_summary_is_cut_off(cli, group):
    listed = cli(*group.split(), "--help").out.partition("Options:")[2]
    assert "..." not in listed
    assert len(listed.splitlines()) > 4


def test_commands_are_listed_by_job(cli):
    sections = dict(part.split(":\n", 1) for part in cli("--help").out.split("\n\n") if ":\n" in part)
    assert all(f"  {name} " in sections[job] for job, names in JOBS.items() for name in names)
    assert "as ONNX or as fixed-point tables." in sections["Research"]
