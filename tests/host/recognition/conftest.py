import pytest

from mindlatch.datasets import load_dataset
from mindlatch.methods.default import DEFAULT
from mindlatch.recognition.training import extract_sessions, prepare_extractor


@pytest.fixture(scope="session")
def cohort(simulated_cohort):
    """The sessions of 24 simulated people, two each."""
    dataset = load_dataset(simulated_cohort)
    return extract_sessions(dataset, prepare_extractor(dataset, DEFAULT, ["Fp1"])[0])
