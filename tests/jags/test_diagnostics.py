import numpy as np
import pytest

from pyb3.jags import diagnostics


@pytest.mark.parametrize("length", [400, 1001])
def test_all_cells_at_once_agree_with_arviz(length):
    """Cells that are skewed, tied, autocorrelated, apart in level or in spread, and constant."""
    noise = np.random.default_rng(length).normal(size=(4, length, 7))
    cells = [np.exp(3 * noise[..., 0]), noise[..., 1].round(), noise[..., 2].cumsum(axis=1)]
    cells += [noise[..., 3] + np.eye(4, 1), noise[..., 4] * (1 + np.eye(4, 1)), 0 * noise[..., 5]]
    draws = np.stack(cells, axis=-1)
    rhats, sizes = diagnostics.rhat_and_bulk_ess(draws)
    assert rhats == pytest.approx(diagnostics.rhat(draws), rel=1e-4, nan_ok=True)
    assert sizes == pytest.approx(diagnostics.bulk_ess(draws), rel=0.05, nan_ok=True)
