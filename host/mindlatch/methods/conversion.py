"""Fitting with scikit-learn, and turning the result into ONNX, which is the form that is stored."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# Calibration runs in threads, and the filters of warnings are shared by them all.
_FILTERS = threading.RLock()


@contextmanager
def unconverged_is_fine() -> Iterator[None]:
    """For fits whose rounds are capped on purpose."""
    from sklearn.exceptions import ConvergenceWarning

    with _FILTERS, warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        yield


def to_onnx(classifier: Any, *, raw_scores: bool, double: bool = True) -> bytes:
    """A model whose one output ends in a column for the second class: its decision value or probability."""
    from skl2onnx import convert_sklearn
    from skl2onnx.common.data_types import DoubleTensorType, FloatTensorType

    from mindlatch_export.onnx.builder import OPSETS

    rows = (DoubleTensorType if double else FloatTensorType)([None, classifier.n_features_in_])
    options = {"zipmap": False, "raw_scores": True} if raw_scores else {"zipmap": False}
    with _FILTERS, warnings.catch_warnings():
        # skl2onnx reads an attribute of SVC that scikit-learn has deprecated.
        warnings.filterwarnings("ignore", "Attribute `prob[AB]_`", FutureWarning)
        model = convert_sklearn(
            classifier, "scorer", [("rows", rows)], options=options, target_opset=dict(OPSETS)
        )

    # The label goes, with all that only it needs.
    graph = model.graph
    del graph.output[0]
    needed = {graph.output[0].name}
    for index, node in reversed(list(enumerate(graph.node))):
        if needed.isdisjoint(node.output):
            del graph.node[index]
        else:
            needed.update(node.input)
    for index, constant in reversed(list(enumerate(graph.initializer))):
        if constant.name not in needed:
            del graph.initializer[index]
    return bytes(model.SerializeToString())
