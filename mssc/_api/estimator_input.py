"""Checks the estimator's input as scikit-learn does, and its columns as every other call does."""

from typing import Any

import numpy as np
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from .._core.warn import warn
from .._data.matrices import is_sparse
from .._data.stored import has_small_type
from .._input import as_clean_rows
from .._input.checks import OMIT
from .._input.columns import check_column_names, column_names, is_frame
from .._input.containers import check_structure, is_dask, unwrapped
from .given import columns_of


def validated(model: Any, X: Any, reset: bool, keeps_small_type: bool = False) -> Any:
    """Return an array or a sparse matrix. With `reset`, the model remembers the columns of X."""
    (_remember_names if reset else _check_names)(model, X)
    rows = X if keeps_small_type and has_small_type(X) and X.size else _as_floats(model, X)
    if reset:
        model.n_features_in_ = rows.shape[1]
    elif rows.shape[1] != getattr(model, "n_features_in_", rows.shape[1]):
        raise ValueError(
            f"X has {rows.shape[1]} features, but {type(model).__name__} is expecting"
            f" {model.n_features_in_} features as input."
        )
    return rows


def is_in_memory_frame(X: Any) -> bool:
    """scikit-learn sees names only in these."""
    return is_frame(X) and not is_dask(X)


def _remember_names(model: Any, X: Any) -> None:
    model._columns = names = column_names(X)
    vars(model).pop("feature_names_in_", None)
    if names and all(isinstance(name, str) for name in names):
        model.feature_names_in_ = np.array(names, dtype=object)


def _check_names(model: Any, X: Any) -> None:
    """Programs look for scikit-learn's wording, so errors add it, and warnings keep to it."""
    names, fitted, kind = column_names(X), columns_of(model), type(model).__name__
    try:
        check_column_names(names, fitted, "X")
    except ValueError as error:
        raise ValueError(f"{error}{_objection_of_scikit_learn(model, X)}") from None
    if names is None and hasattr(model, "feature_names_in_"):
        message = f"X does not have valid feature names, but {kind} was fitted with feature names"
        warn(message, UserWarning)
    elif fitted is None and _has_feature_names(X):
        warn(f"X has feature names, but {kind} was fitted without feature names", UserWarning)


def _has_feature_names(X: Any) -> bool:
    return is_in_memory_frame(X) and set(map(type, column_names(X) or ())) == {str}


def _objection_of_scikit_learn(model: Any, X: Any) -> str:
    if _has_feature_names(X) and hasattr(model, "feature_names_in_"):
        try:
            validate_data(model, X, reset=False, skip_check_array=True, ensure_2d=False)
        except ValueError as error:
            return f"\n{error}"
    return ""


def _as_floats(model: Any, X: Any) -> Any:
    omits = model.nan_policy == "omit"
    if is_sparse(X):
        check_structure(X, "X")
    elif np.ma.is_masked(X):  # scikit-learn would drop the mask
        X = as_clean_rows(X, "X", model.nan_policy)
    try:
        return check_array(
            X if is_sparse(X) else unwrapped(X, "X"),
            accept_sparse=["csr", "csc", "coo"],
            dtype=[np.float64, np.float32],
            order="C",
            ensure_all_finite="allow-nan" if omits else True,
            estimator=model,
            input_name="X",
        )
    except ValueError as error:
        if "contains NaN" not in str(error):
            raise
        raise ValueError(
            f"Input X contains NaN; to keep rows with missing values, pass {OMIT}"
        ) from None
