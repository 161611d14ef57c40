"""Values on their way to R and back.

| Python                                | R                                               |
|---------------------------------------|-------------------------------------------------|
| None                                  | NULL; NA inside a vector                        |
| scalar, flat list, array, Series      | vector or array; comes back as a numpy array    |
| pandas' nullable integer and boolean  | integer and logical vectors that hold NA        |
| Categorical                           | factor, with its levels and their order         |
| DataFrame                             | data.frame, without row names                   |
| dict; list of anything else           | named list; list                                |
| RObject                               | whatever else: a fit, a function, a formula     |

An integer or logical matrix that holds NA comes back as a masked array.
Doubles keep their bits, so R's NA and NaN, both NaN to numpy, are still apart when they go back.
The names of a vector's elements are dropped.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

_NA_INTEGER = -(2**31)
_NA_REAL = np.array([0x7FF80000000007A2], dtype=np.uint64).view(np.float64)[0]
_DTYPE_OF_OBJECTS = {
    "boolean": "boolean",
    "empty": "boolean",
    "integer": "Int64",
    "floating": "Float64",
    "mixed-integer-float": "Float64",
}


class RObject:
    """An R value with no Python form. Pass it to another call, or take a part: `fit["s"]`."""

    def __init__(self, sexp: Any, converter: "Converter") -> None:
        self.sexp = sexp
        self._converter = converter

    def __getitem__(self, name: str) -> Any:
        return self._converter.part(self.sexp, name)


class Converter:
    """The conversions for one call, made with rpy2's low-level interface."""

    def __init__(self, rinterface: Any, lock: Any) -> None:
        self._r = rinterface
        self._lock = lock

    def to_r(self, value: Any) -> Any:
        if value is None:
            return self._r.NULL
        if isinstance(value, RObject):
            return value.sexp
        if isinstance(value, pd.DataFrame):
            return self._data_frame(value)
        if isinstance(value, Mapping):
            return self.to_list(value.items())
        if isinstance(value, np.ndarray) and value.ndim > 1:
            return self._with(self._vector(value.ravel(order="F")), dim=list(value.shape))
        if isinstance(value, list | tuple) and not all(map(pd.api.types.is_scalar, value)):
            return self._r.ListSexpVector([self.to_r(item) for item in value])
        if pd.api.types.is_scalar(value):
            return self._vector([value])
        if isinstance(value, np.ndarray):
            return self._vector(np.atleast_1d(value))
        if pd.api.types.is_list_like(value):
            return self._vector(value)
        raise TypeError(f"A {type(value).__name__} cannot be passed to R.")

    def to_list(self, items: Iterable[tuple[Any, Any]]) -> Any:
        pairs = list(items)
        values = self._r.ListSexpVector([self.to_r(value) for _, value in pairs])
        return self._with(values, names=[str(name) for name, _ in pairs]) if pairs else values

    def from_r(self, sexp: Any) -> Any:
        kind = self._r.RTYPES(sexp.typeof).name
        if kind == "NILSXP":
            return None
        if kind not in ("LGLSXP", "INTSXP", "REALSXP", "CPLXSXP", "STRSXP", "VECSXP"):
            return RObject(sexp, self)
        classes = self._attribute(sexp, "class")
        if "factor" in classes:
            codes = self._numbers(sexp, np.int32)
            return pd.Categorical.from_codes(
                np.where(codes == _NA_INTEGER, 0, codes) - 1,
                pd.Index(self._attribute(sexp, "levels")),
                ordered="ordered" in classes,
            )
        if classes and "data.frame" not in classes:
            return RObject(sexp, self)
        return self._list(sexp, bool(classes)) if kind == "VECSXP" else self._array(sexp, kind)

    def part(self, sexp: Any, name: str) -> Any:
        with self._lock:
            names = self._attribute(sexp, "names")
            if name not in names:
                raise KeyError(name)
            return self.from_r(sexp[names.index(name)])

    def _vector(self, values: Any) -> Any:
        if isinstance(values, np.ma.MaskedArray):
            values = values.tolist()  # with None where it is masked
        is_typed = hasattr(values, "dtype")
        series = pd.Series(values) if is_typed else pd.Series(list(values), dtype=object)
        if isinstance(series.dtype, pd.CategoricalDtype):
            return self._factor(series)
        kind = pd.api.types.infer_dtype(series, skipna=True)
        if series.dtype == object and kind in _DTYPE_OF_OBJECTS:
            series = series.astype(pd.api.types.pandas_dtype(_DTYPE_OF_OBJECTS[kind]))
        if series.dtype.kind == "b":
            return self._r.baseenv["as.logical"](self._integers(series))
        if series.dtype.kind in "iu" and not (series.astype("Float64").abs() >= 2**31).any():
            return self._integers(series)
        if series.dtype.kind in "iuf":
            is_plain = isinstance(series.dtype, np.dtype)
            reals = (
                series.to_numpy(float) if is_plain else series.to_numpy(float, na_value=_NA_REAL)
            )
            return self._r.FloatSexpVector(reals.tolist())
        if kind == "complex":
            return self._r.ComplexSexpVector(series.tolist())
        if kind == "string":
            missing = self._r.NA_Character
            return self._r.StrSexpVector([missing if pd.isna(s) else str(s) for s in series])
        raise TypeError(f"Values of the kind {kind!r} cannot be passed to R as one vector.")

    def _integers(self, series: pd.Series) -> Any:
        return self._r.IntSexpVector(series.astype("Int64").fillna(_NA_INTEGER).tolist())

    def _factor(self, series: pd.Series) -> Any:
        codes = series.cat.codes.astype("Int64")
        levels = pd.array([str(level) for level in series.cat.categories], dtype="string")
        classes = ["ordered", "factor"] if series.cat.ordered else ["factor"]
        vector = self._integers(codes.mask(codes < 0) + 1)
        return self._with(vector, levels=levels, **{"class": classes})

    def _data_frame(self, frame: pd.DataFrame) -> Any:
        attributes = {"row.names": np.arange(1, len(frame) + 1), "class": "data.frame"}
        return self._with(self.to_list(frame.items()), **attributes)

    def _with(self, sexp: Any, **attributes: Any) -> Any:
        for name, value in attributes.items():
            sexp = self._r.baseenv["attr<-"](sexp, name, self.to_r(value))
        return sexp

    def _attribute(self, sexp: Any, name: str) -> list[Any]:
        return list(self.from_r(sexp.do_slot(name))) if name in sexp.list_attrs() else []

    def _list(self, sexp: Any, is_frame: bool) -> Any:
        names = self._attribute(sexp, "names")
        items = [self.from_r(item) for item in sexp]
        if is_frame and all(getattr(item, "ndim", 0) == 1 for item in items):
            return pd.DataFrame(dict(enumerate(items))).set_axis(names, axis=1)
        if is_frame or (names and len(set(names)) < len(items)):
            return RObject(sexp, self)
        return dict(zip(names, items, strict=True)) if names else items

    def _array(self, sexp: Any, kind: str) -> Any:
        shape = self._attribute(sexp, "dim") or [len(sexp)]
        if kind == "STRSXP":
            missing = self._r.NA_Character
            values = np.array([None if s is missing else s for s in sexp], dtype=object)
        elif kind == "CPLXSXP":
            values = np.array([complex(z) for z in sexp])
        elif kind == "REALSXP":
            values = self._numbers(sexp, np.float64)
        else:
            integers = self._numbers(sexp, np.int32)
            absent = integers == _NA_INTEGER
            values = integers != 0 if kind == "LGLSXP" else integers
            if absent.any() and len(shape) == 1:
                nullable = pd.arrays.BooleanArray if kind == "LGLSXP" else pd.arrays.IntegerArray
                return nullable(values, absent)
            if absent.any():
                values = np.ma.masked_array(values, absent)
        return values.reshape(shape, order="F")

    def _numbers(self, sexp: Any, dtype: type) -> np.ndarray:
        if not len(sexp):
            return np.empty(0, dtype)
        return np.array(sexp.memoryview(), dtype).ravel(order="F")
