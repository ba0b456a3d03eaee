"""The example in docs/reference/extending.md, as it is printed."""

import re
from pathlib import Path

import pytest

from mindlatch import methods
from mindlatch.engines import ENGINES
from mindlatch.methods import catalog
from mindlatch.recordings import write_recording
from mindlatch.simulation import simulate, write_cohort

DOCS = Path(__file__).parents[3] / "docs" / "reference"


def test_the_example_runs_on_every_engine(cli, tmp_path, monkeypatch):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", (DOCS / "extending.md").read_text("utf-8"), re.DOTALL))
    monkeypatch.chdir(tmp_path)
    Path("slowing.py").write_text(blocks["python"])
    Path("mine.toml").write_text(blocks["toml"])
    monkeypatch.setattr(methods, "__path__", [*methods.__path__, str(tmp_path)])
    lines = eval(f"{{{blocks['text']}}}", vars(catalog))
    for parts, line in zip((catalog.FEATURES, catalog.SCORERS), lines.items(), strict=True):
        monkeypatch.setitem(parts, *line)
    assert {"name": "slowing+lda", "engines": list(ENGINES)} in cli("recipes", "--json").json["recipes"]

    write_cohort(Path("cohort"), people=range(100, 108), sessions=1, seconds=20, rate_hz=128)
    write_recording(simulate(1, seconds=30, rate_hz=128), Path("ada.edf"))
    assert cli("train", "cohort", "--channels", "Fp1", "--recipe", "mine.toml", "--name", "m").code == 0
    assert cli("enrol", "ada", "ada.edf", "--model", "m").code == 0
    verdicts = [cli("verify", "ada", "ada.edf", "--engine", engine, "--json").json for engine in ENGINES]
    stranger = cli("verify", "ada", "cohort/simulated-100-0.edf", "--json").json
    assert stranger["score"] < verdicts[0]["score"]
    assert [verdict["score"] for verdict in verdicts] == pytest.approx([verdicts[0]["score"]] * 3, abs=0.01)
