from dataclasses import replace

import numpy as np
import pytest

from mindlatch import Contact
from mindlatch.headsets import check_fit
from mindlatch.simulation import simulate

CALM = simulate(1, seconds=3, rate_hz=256, channels=["TP9", "TP10"], blinks=False)
TIMES = np.arange(CALM.samples) / 256


@pytest.mark.parametrize(
    ("second", "contact", "advice"),
    [
        (CALM.microvolts[1], Contact.GOOD, None),
        (np.zeros(CALM.samples), Contact.POOR, "flat"),
        (CALM.microvolts[1] + 300 * np.sin(2 * np.pi * 60 * TIMES), Contact.GOOD, "hum"),
        (CALM.microvolts[1] + 150 * np.sin(2 * np.pi * 17 * TIMES), Contact.GOOD, "keep still"),
    ],
)
def test_each_channel_gets_its_own_advice(second, contact, advice):
    first, found = check_fit(replace(CALM, microvolts=np.array([CALM.microvolts[0], second])))
    assert (first.contact, first.advice, found.contact) == (Contact.GOOD, None, contact)
    assert found.advice is None if advice is None else advice in found.advice
    assert (round(found.hum, -1), found.hum_hz) == ((210, 60) if advice == "hum" else (0, None))


def test_the_headsets_latest_report_comes_first():
    contact = np.where(TIMES < 2, Contact.GOOD, Contact.NONE).astype(np.uint8)
    assert {fit.contact for fit in check_fit(replace(CALM, contact=contact))} == {Contact.NONE}
