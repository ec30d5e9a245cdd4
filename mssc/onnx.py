"""Import this module, and `skl2onnx` converts `mssc.KMeans`, alone or in a pipeline.

The converted model gives the outputs `label` and `scores`, as `predict` and `transform` do.
If a later step takes the scores, pass `options={mssc.KMeans: {"label": False}}` to the converter.
"""

from typing import Any

import numpy as np

try:
    from skl2onnx import update_registered_converter
    from skl2onnx.algebra import onnx_ops
    from skl2onnx.common.data_types import DoubleTensorType, FloatTensorType, Int64TensorType
    from sklearn.utils.validation import check_is_fitted
except ImportError as error:
    raise ImportError(
        'mssc.onnx needs skl2onnx: run `python -m pip install ".[onnx]"` in the checkout'
    ) from error

from ._api.estimator import KMeans

__all__: list[str] = []

# ONNX's numbers for its types.
_FLOAT, _DOUBLE = 1, 11


def _type_of_scores(operator: Any) -> Any:
    is_double = isinstance(operator.inputs[0].type, DoubleTensorType)
    return DoubleTensorType if is_double else FloatTensorType


def _parse(scope: Any, model: KMeans, inputs: list[Any], custom_parsers: Any = None) -> list[Any]:
    operator = scope.declare_local_operator("MsscKMeans", model)
    operator.inputs.extend(inputs)
    if scope.get_options(model, {"label": True})["label"]:
        operator.outputs.append(scope.declare_local_variable("label", Int64TensorType()))
    operator.outputs.append(scope.declare_local_variable("scores", _type_of_scores(operator)()))
    return list(operator.outputs)


def _set_shapes(operator: Any) -> None:
    check_is_fitted(model := operator.raw_operator)
    n, (*labels, scores) = operator.inputs[0].get_first_dimension(), operator.outputs
    scores.type = _type_of_scores(operator)([n, model.n_clusters_])
    for label in labels:
        label.type = Int64TensorType([n])


def _convert(scope: Any, operator: Any, container: Any) -> None:
    """Compute in float64, since the lengths and the products of float32 would cancel."""

    def apply(name: str, *inputs: Any, **attributes: Any) -> Any:
        return getattr(onnx_ops, f"Onnx{name}")(
            *inputs, op_version=container.target_opset, **attributes
        )

    model, zero = operator.raw_operator, np.zeros(1)
    centers = model._labeller().centers
    rows, ones = (
        apply("Cast", operator.inputs[0], to=_DOUBLE),
        np.ones((centers.shape[1], 1)),
    )
    if model.metric == "cosine":
        lengths = apply("Sqrt", apply("MatMul", apply("Mul", rows, rows), ones))
        cosines = apply(
            "Div", apply("MatMul", rows, centers.T), apply("Max", lengths, zero + 1e-300)
        )
        costs = distances = apply("Max", apply("Sub", zero + 1, cosines), zero)
    else:
        origin = np.median(centers, axis=0)
        rows, centers = apply("Sub", rows, origin), centers - origin
        squares = np.square(centers).sum(axis=1)
        if model.nan_policy == "omit":
            is_seen = apply("Equal", rows, rows)
            rows = apply("Where", is_seen, rows, zero)
            squares = apply("MatMul", apply("Cast", is_seen, to=_DOUBLE), np.square(centers).T)
        costs = apply("Add", apply("MatMul", rows, -2 * centers.T), squares)
        sq_dists = apply("Add", costs, apply("MatMul", apply("Mul", rows, rows), ones))
        distances = apply("Sqrt", apply("Max", sq_dists, zero))
    *labels, scores = operator.outputs
    if labels:
        apply("ArgMin", costs, axis=1, keepdims=0, output_names=labels).add_to(scope, container)
    kind = _DOUBLE if _type_of_scores(operator) is DoubleTensorType else _FLOAT
    apply("Cast", distances, to=kind, output_names=[scores]).add_to(scope, container)


update_registered_converter(
    KMeans, "MsscKMeans", _set_shapes, _convert, parser=_parse, options={"label": [True, False]}
)
