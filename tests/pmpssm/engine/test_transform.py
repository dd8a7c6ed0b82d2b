"""The frames' FFT, by FFTW and by SciPy."""

import numpy as np
import pytest

from pmpssm.engine import transform


@pytest.fixture(params=["installed", "missing"])
def pyfftw(request, monkeypatch):
    if request.param == "missing":
        monkeypatch.setattr(transform, "pyfftw", None)
    transform._plan.cache_clear()
    yield
    transform._plan.cache_clear()


@pytest.mark.parametrize("count", [1, 23])
def test_it_is_the_dft_between_two_products(pyfftw, count):
    rng = np.random.default_rng(0)
    frames = (rng.normal(size=(count, 3, 1024, 2)) @ [1, 1j]).astype(np.complex64)
    taper, gains = rng.random(1024), np.exp(1j * rng.random((3, 1024)))
    factors = taper.astype(np.complex64), gains.astype(np.complex64)
    spectra = transform.transform(frames, *factors, np.empty_like(frames))
    np.testing.assert_allclose(spectra, gains * np.fft.fft(taper * frames), atol=1e-4)
    middle = transform.transform(frames, None, None, np.empty_like(frames[..., :960]), True)
    np.testing.assert_allclose(middle, 1024 * np.fft.ifft(frames)[..., 32:-32], atol=1e-4)
