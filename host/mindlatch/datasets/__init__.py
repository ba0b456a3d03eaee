"""Recordings of several people: a manifest, a BIDS tree, or a folder for each person."""

from mindlatch.datasets.dataset import Dataset, Entry
from mindlatch.datasets.loading import load_dataset
from mindlatch.datasets.physionet import get_physionet

__all__ = ["Dataset", "Entry", "get_physionet", "load_dataset"]
