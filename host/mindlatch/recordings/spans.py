"""Gaps and lost contact as annotations, under names that MNE also takes for bad segments."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mindlatch.recordings.recording import Contact, Recording

GAP = "BAD_ACQ_SKIP"
OF_CHANNEL = "@@"  # MNE's way to tie an annotation to one channel
_CONTACT_TEXTS = {"BAD_no_contact": Contact.NONE, "BAD_poor_contact": Contact.POOR}


class Span(NamedTuple):
    start: int
    stop: int
    text: str


def runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and stop of each segment in which `mask` holds."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def encode_spans(recording: Recording, labels: Iterable[str]) -> Iterator[Span]:
    missing = ~np.isfinite(recording.microvolts)
    everywhere = np.asarray(missing.all(axis=0))
    masks = {GAP: everywhere}
    masks |= {
        f"{GAP}{OF_CHANNEL}{label}": row & ~everywhere for label, row in zip(labels, missing, strict=True)
    }
    if recording.contact is not None:
        masks |= {text: recording.contact == contact for text, contact in _CONTACT_TEXTS.items()}
    for text, mask in masks.items():
        yield from (Span(start, stop, text) for start, stop in runs(mask))


def decode_spans(
    spans: Iterable[Span], values: NDArray[np.float64], labels: list[str]
) -> NDArray[np.uint8] | None:
    """Put the gaps into `values`, and return the contact if any span speaks of it."""
    contact = None
    for start, stop, text in spans:
        segment = slice(max(start, 0), max(stop, 0))
        kind, _, label = text.partition(OF_CHANNEL)
        if kind == GAP and (not label or label in labels):
            values[labels.index(label) if label else slice(None), segment] = np.nan
        elif kind in _CONTACT_TEXTS:
            if contact is None:
                contact = np.zeros(values.shape[1], np.uint8)
            contact[segment] = _CONTACT_TEXTS[kind]
    return contact
