"""Assertions for test suites that hold new results against legacy ones."""

from typing import Any

__all__ = ["assert_legacy_agrees", "assert_results_agree"]


def assert_results_agree(
    a: Any, b: Any, *, rtol: float | None = None, atol: float | None = None, strict: bool = False
) -> None:
    """Fail, with the report of `pyb3.compare`, unless its verdict is "agree"."""
    from pyb3.results.compare.comparison import compare

    __tracebackhide__ = True  # pytest then shows the caller's line
    comparison = compare(a, b, rtol=rtol, atol=atol, strict=strict)
    if not comparison:
        raise AssertionError(str(comparison))


def assert_legacy_agrees(folder: Any, **options: Any) -> None:
    """Fail, with the report of `pyb3.legacy.check`, unless its verdict is "agree"."""
    from pyb3.legacy import check

    __tracebackhide__ = True
    found = check(folder, **options)
    if not found:
        raise AssertionError(str(found))
