"""Simulated people and a model of them, made once per test run."""

import pytest


@pytest.fixture(scope="session")
def simulated_cohort(tmp_path_factory):
    from mindlatch.simulation import write_cohort

    return write_cohort(tmp_path_factory.mktemp("cohort"), people=range(100, 124), seconds=40, rate_hz=256)


@pytest.fixture(scope="session")
def simulated_model(simulated_cohort):
    from mindlatch.recognition.training import train

    return train(simulated_cohort, channels=["Fp1"])


@pytest.fixture(scope="session")
def ada(simulated_model):
    """The template of simulated person 1."""
    from mindlatch.recognition.enrolment import enrol
    from mindlatch.simulation import simulate

    return enrol("ada", simulate(1, rate_hz=256), model=simulated_model)
