"""A template as an ONNX model, or as a board's tables."""

import logging
from copy import copy

from mindlatch.engines import refusals_as_input_errors
from mindlatch.errors import InputError
from mindlatch.headsets.blocks import headset_named
from mindlatch.recognition.model import Source
from mindlatch.recognition.template import Template, warn_if_outdated
from mindlatch.recordings.channels import choose_rows
from mindlatch_export.graph import Graph
from mindlatch_hw import heap_bytes_of
from mindlatch_protocol.headsets.catalog import Headset

_log = logging.getLogger(__name__)


def headset_as_enrolled(kind: str, template: Template | None) -> Headset:
    """That kind of headset, at the rate measured at enrolment: an OpenEarable strays from its nominal one."""
    headset = copy(headset_named(kind))
    if template is not None and template.source.headset == kind:
        headset.rate_hz = template.source.rate_hz
    return headset


def _fit_headset(template: Template, kind: str | None) -> tuple[Graph, Headset | None, list[int] | None]:
    """The graph for that headset, the headset, and which of its channels are the graph's inputs."""
    if template.code is not None:
        _log.warning(
            f"'{template.person}' has a blink code, which an export cannot ask for. It holds the EEG's score "
            "alone, with the usual threshold."
        )
    warn_if_outdated(template)
    if kind is None:
        return template.graph(), None, None
    headset = headset_as_enrolled(kind, template)
    try:
        indices = choose_rows(kind, headset.channels, template.channels, headset=kind)
    except InputError as error:
        raise InputError(
            f"'{template.person}' is enrolled on {', '.join(template.channels)}, and a {kind} has "
            f"{', '.join(headset.channels)}; enrol on that headset's channels."
        ) from error
    return template.graph(Source(rate_hz=headset.rate_hz, headset=kind)), headset, indices


def export_onnx(template: Template, *, headset: str | None = None) -> bytes:
    """Export a template as an ONNX model, from raw microvolts to a score.

    Args:
        template: The template.
        headset: The kind of headset whose sample rate the model takes, by default the enrolment's.

    Returns:
        The ONNX file's bytes.

    Raises:
        InputError: The headset is unknown or lacks a channel, or a stage runs only on the host.
    """
    from mindlatch_export.onnx import lower_onnx

    graph, _, _ = _fit_headset(template, headset)
    with refusals_as_input_errors():
        return lower_onnx(graph)


def export_tables(
    template: Template, *, headset: str | None = None, board: str = "pico", heap_bytes: int | None = None
) -> bytes:
    """Export a template as the fixed-point tables that a board runs.

    Args:
        template: The template.
        headset: The kind of headset whose counts the tables take. With none, they take 1/32 uV.
        board: The board that they must fit, such as "esp32". A name with no profile only labels an error.
        heap_bytes: That board's heap, in place of its profile's figure.

    Returns:
        The table file's bytes.

    Raises:
        InputError: The headset is unknown or lacks a channel, or a board cannot run or hold the template.
    """
    from mindlatch_export.tables import BoardLimits, lower_tables

    graph, fitted, indices = _fit_headset(template, headset)
    limits = BoardLimits(name=board, heap_bytes=heap_bytes or heap_bytes_of(board))
    with refusals_as_input_errors():
        return lower_tables(graph, headset=fitted, places=indices, limits=limits).data
