"""Writing an ONNX graph as ordinary arithmetic."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike
from onnx import TensorProto, compose, helper, numpy_helper

from mindlatch_export.errors import ExportError

OPSETS = {"": 18, "ai.onnx.ml": 3}
_IR_VERSION = 8  # the oldest that has these opsets, so that older runtimes open the file
_END = np.iinfo(np.int64).max

DOUBLE, FLOAT, INT64 = TensorProto.DOUBLE, TensorProto.FLOAT, TensorProto.INT64
Shape = Sequence[int | str]


@dataclass(frozen=True, eq=False)
class Value:
    """A tensor of the graph being built. As an operand, a float becomes a double and an int an int64."""

    builder: "Builder"
    name: str

    def then(self, operator: str, *others: "Operand", **attributes: Any) -> "Value":
        return self.builder.node(operator, self, *others, **attributes)[0]

    def __add__(self, other: "Operand") -> "Value":
        return self.then("Add", other)

    def __sub__(self, other: "Operand") -> "Value":
        return self.then("Sub", other)

    def __mul__(self, other: "Operand") -> "Value":
        return self.then("Mul", other)

    def __truediv__(self, other: "Operand") -> "Value":
        """Between integers this rounds towards zero."""
        return self.then("Div", other)

    def __matmul__(self, other: "Operand") -> "Value":
        return self.then("MatMul", other)

    def __neg__(self) -> "Value":
        return self.then("Neg")

    def __and__(self, other: "Operand") -> "Value":
        return self.then("And", other)

    def __or__(self, other: "Operand") -> "Value":
        return self.then("Or", other)

    def __le__(self, other: "Operand") -> "Value":
        return self.then("LessOrEqual", other)

    def __ge__(self, other: "Operand") -> "Value":
        return self.then("GreaterOrEqual", other)

    def cast(self, kind: int) -> "Value":
        return self.then("Cast", to=kind)

    def log(self) -> "Value":
        return self.then("Log")

    def clip(self, limit: float) -> "Value":
        return self.then("Clip", -float(limit), float(limit))

    def reduce(self, how: str, axis: int = -1, *, keep: bool = True) -> "Value":
        """`how` is Sum, Mean, Min or Max."""
        return self.then(f"Reduce{how}", [axis], keepdims=int(keep))

    def norm(self) -> "Value":
        """The Euclidean length along the last axis."""
        return (self * self).reduce("Sum").then("Sqrt")

    def size(self, axis: int) -> "Value":
        """The length of an axis, as a tensor of one element."""
        return self.then("Shape").take([axis], axis=0)

    def reshape(self, *shape: int) -> "Value":
        """A 0 keeps that axis as it is."""
        return self.then("Reshape", shape)

    def take(self, indices: "Operand", *, axis: int) -> "Value":
        return self.then("Gather", indices, axis=axis)

    def part(self, start: int, stop: "int | Value" = _END, *, axis: int = -1) -> "Value":
        return self.then("Slice", [start], stop if isinstance(stop, Value) else [stop], [axis])

    def count_up(self) -> "Value":
        """The integers from 0 up to this number, as `range` gives them."""
        return self.builder.node("Range", 0, self.then("Squeeze"), 1)[0]


Operand = Value | ArrayLike


def join(values: Sequence[Value], *, axis: int = -1) -> Value:
    return values[0].then("Concat", *values[1:], axis=axis)


class Builder:
    def __init__(self) -> None:
        self._graph = onnx.GraphProto(name="mindlatch")
        self._numbers = count()
        self._constants: dict[tuple[str, tuple[int, ...], bytes], Value] = {}

    def input(self, name: str, kind: int, shape: Shape) -> Value:
        self._graph.input.append(helper.make_tensor_value_info(name, kind, shape))
        return Value(self, name)

    def output(self, name: str, value: Value, kind: int, shape: Shape) -> None:
        self._graph.node.append(helper.make_node("Identity", [value.name], [name]))
        self._graph.output.append(helper.make_tensor_value_info(name, kind, shape))

    def constant(self, content: Operand) -> Value:
        if isinstance(content, Value):
            return content
        array = np.asarray(content)
        key = (array.dtype.str, array.shape, array.tobytes())
        if key not in self._constants:
            self._constants[key] = Value(self, f"c{next(self._numbers)}")
            self._graph.initializer.append(numpy_helper.from_array(array, self._constants[key].name))
        return self._constants[key]

    def node(self, operator: str, *operands: Operand, outputs: int = 1, **attributes: Any) -> list[Value]:
        inputs = [self.constant(operand).name for operand in operands]
        names = [f"v{next(self._numbers)}" for _ in range(outputs)]
        self._graph.node.append(helper.make_node(operator, inputs, names, **attributes))
        return [Value(self, name) for name in names]

    def inline(self, model: bytes, argument: Value) -> Value:
        """The one output of another model, in double precision, when `argument` is its one input."""
        graph = compose.add_prefix_graph(onnx.load_from_string(model).graph, f"m{next(self._numbers)}_")
        if foreign := {node.domain for node in graph.node} - OPSETS.keys():
            raise ExportError(f"The scorer uses operators of {', '.join(sorted(foreign))}; enrol again.")
        (entry,), (result,) = graph.input, graph.output
        kind = entry.type.tensor_type.elem_type
        self._graph.node.append(helper.make_node("Cast", [argument.name], [entry.name], to=kind))
        self._graph.node.extend(graph.node)
        self._graph.initializer.extend(graph.initializer)
        return Value(self, result.name).cast(DOUBLE)

    def finish(self, *, description: str = "", metadata: Mapping[str, str] | None = None) -> bytes:
        # The optimiser of onnxruntime 1.20 and 1.21 derives clashing names from nodes that have none.
        for number, node in enumerate(self._graph.node):
            node.name = f"n{number}"
        domains = sorted({node.domain for node in self._graph.node})
        model = helper.make_model(
            self._graph,
            opset_imports=[helper.make_opsetid(domain, OPSETS[domain]) for domain in domains],
            ir_version=_IR_VERSION,
            producer_name="mindlatch",
            model_version=1,
            doc_string=description,
        )
        helper.set_model_props(model, dict(metadata or {}))
        return bytes(model.SerializeToString())
