"""What the long runs share. Importing this puts the tests' `support` package on the path."""

import logging
import os
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from mindlatch.recognition.template import Template
from mindlatch.recognition.training import train
from mindlatch.simulation import write_cohort
from mindlatch.store import Store
from support.boards import enrolled


def set_up_store(folder: Path) -> dict[str, Template]:
    """Use a scratch store in `folder`, with ada enrolled. Return her template and bob's."""
    logging.disable()
    os.environ["MINDLATCH_HOME"] = str(folder / "home")
    model = train(write_cohort(folder / "cohort", seconds=30, rate_hz=256), channels=["Fp1"])
    templates = {person: enrolled(person, model) for person in ("ada", "bob")}
    with Store() as store:
        store.save_template(templates["ada"])
    return templates
