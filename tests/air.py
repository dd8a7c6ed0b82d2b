"""Windows of Gaussian sources on an imperfect array, for what works from one covariance."""

import numpy as np
from benchmarks.scenes import Antennas, circle, gaussian, line, weights_loss_db

__all__ = ["Air", "circle", "line"]


class Air(Antennas):
    """Sources are (angle, dB over the noise[, elevation]), the signal first."""

    def __init__(self, positions, *args, **errors):
        super().__init__(positions, *args, **errors)
        self.noise = np.ones(len(positions))

    def covariance(self, snapshots, *sources):
        """A window of fresh samples. It becomes what `sinr_db` and `loss_db` judge by."""
        mixing = np.array([self.wave(*each) for each in sources]).reshape(-1, len(self.noise)).T
        self.signal = mixing[:, 0] if sources else None
        self.unwanted = mixing[:, 1:] @ mixing[:, 1:].conj().T + np.diag(self.noise)
        mixing = np.hstack((mixing, np.diag(np.sqrt(self.noise))))
        self.samples = mixing @ gaussian(self.rng, mixing.shape[1], snapshots)
        return self.samples @ self.samples.conj().T / snapshots

    def sinr_db(self, weights):
        leaked = np.vdot(weights, self.unwanted @ weights).real
        return 10 * np.log10(abs(np.vdot(weights, self.signal)) ** 2 / leaked)

    def loss_db(self, weights):
        return weights_loss_db(weights, self.signal, self.unwanted)
