"""Guesses the residue of every edge in a cheap design, by belief propagation with reinforcement.

Costs become probabilities, so a junction's message is a cyclic convolution, which the FFT makes cheap. Each
sweep feeds a growing part of the last beliefs back in as evidence, until they settle on one design.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from ....core.arrays import Floats, Ints
from ....core.stopping import checkpoint
from ..factor_graph import FactorGraph
from ..residues import Costs, Residues

_FLOOR = 1e-14  # the FFT's rounding noise, relative to a sum of 1
_FEEDBACK = 0.16  # the exponent of the beliefs in the last sweep


def settle(
    residues: Residues,
    factors: FactorGraph,
    costs: Costs,
    temperature: float,
    sweeps: int,
    held: Ints,
    rng: np.random.Generator,
) -> tuple[Ints, Floats]:
    """By edge, the likeliest residue and how sure it is. An edge keeps its residue in `held` unless that is -1."""
    core = residues.core
    pairs = factors.pairs
    negated = residues.negated
    paired = 0.05 * rng.random((len(pairs), residues.modulus))
    paired[: len(core)] += costs.edges / temperature
    kept = np.flatnonzero(held[core] >= 0)
    paired[kept] = 60
    paired[kept, held[core][kept]] = 0
    prior = np.exp(-np.minimum(paired - paired.min(axis=1, keepdims=True), 60))
    evidence = np.empty((len(factors.partner), residues.modulus))
    evidence[factors.own_ports] = np.exp(-np.minimum(costs.own / temperature, 60))
    received = np.ones_like(evidence)
    spectra = np.empty((len(evidence), residues.modulus // 2 + 1), complex)
    belief = weighted = prior
    for sweep in range(1, sweeps + 1):
        checkpoint()
        evidence[pairs[:, 1]] = weighted
        evidence[pairs[:, 0]] = weighted[:, negated]
        if sweep == 1:
            spectra = fft.rfft(evidence / evidence.sum(axis=1, keepdims=True))
        for batch in factors.schedule:
            message = np.maximum(fft.irfft(spectra[batch.first] * spectra[batch.second], residues.modulus), _FLOOR)
            received[batch.partners] = message
            spectrum = fft.rfft(message * evidence[batch.partners])
            spectra[batch.partners] = spectrum * (1 / spectrum[:, :1].real)
        belief = weighted * received[pairs[:, 1]] * received[pairs[:, 0]][:, negated]
        belief /= belief.max(axis=1, keepdims=True)
        weighted = prior * np.maximum(belief, 1e-30).astype(np.float32) ** (_FEEDBACK * sweep / sweeps)
    likeliest = np.zeros(len(held), np.int64)
    sureness = np.zeros(len(held))
    likeliest[core] = belief[: len(core)].argmax(axis=1)
    sureness[core] = -np.log(np.partition(belief[: len(core)], -2, axis=1)[:, -2] + 1e-300)
    return likeliest, sureness
