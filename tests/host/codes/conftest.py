import pytest

from mindlatch import BlinkCode, BlinkShape, SimulatedWearer, Store
from mindlatch.simulation import simulate

SHAPE = BlinkShape(channels=("Fp1",), sign=1, microvolts=110)


@pytest.fixture
def store(ada):
    """Ada is enrolled, with the code 3615."""
    with Store() as store:
        store.save_template(ada)
        store.save_code("ada", BlinkCode.of("3615", SHAPE))
        yield store


@pytest.fixture
def wearer():
    """Someone on another day than their enrolment. Person 1 is Ada, and 2 is unlike her."""

    def make(digits="3615", person=1, **options):
        options = {"rate_hz": 128, **options}
        return SimulatedWearer(simulate(person, session=1, seconds=20, blinks=False, **options), digits)

    return make
