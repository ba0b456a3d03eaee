"""Opening an ONNX model."""

from functools import lru_cache
from typing import Any

from mindlatch.errors import InputError


@lru_cache(maxsize=256)
def open_session(model: bytes) -> Any:
    """A session on one thread: a probe is too small to gain from more, and idle threads spin."""
    try:
        import onnxruntime
    except ImportError as error:
        raise InputError(
            f"The onnx engine and scikit-learn's scorers need onnxruntime, which does not load: {error}. "
            "Install it with pip; on an Intel Mac that takes Python 3.13 or earlier."
        ) from error
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.enable_cpu_mem_arena = False  # an arena never shrinks, and many sessions are kept
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
