"""Guesses the residue of every edge in a cheap design, by belief propagation with reinforcement.

A cost c becomes the weight exp(−c / temperature). What a sum junction says of one port is then the cyclic convolution
of what it hears at the other two, which the FFT makes a product. Each sweep feeds a growing part of the last beliefs
back in as evidence, until they settle on one design.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from ....core.arrays import Floats, Ints
from ....core.stopping import checkpoint
from ..convolution import Tables
from ..factor_graph import FactorGraph
from ..residues import Costs, Residues

FREE = -1  # an edge whose residue is not held

_NOISE = 0.05  # in temperatures: it breaks ties, which would keep the beliefs from settling
_HOPELESS = 60  # in temperatures: greater costs are cut down to this, so that no weight becomes 0
_FFT_NOISE = 1e-14  # relative to a sum of 1: no message is taken to be smaller
_LEAST_BELIEF = 1e-30  # single precision still holds it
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
    """By edge, the likeliest residue and how sure it is. An edge keeps its residue in `held` unless that is `FREE`."""
    core = residues.core
    negated = residues.negated
    tails, heads = factors.pairs.T
    prior = _prior(factors, costs.edges / temperature, held[core], rng)  # by pair of ports
    # By port: the weights of its own table, what its partner last said, and the spectrum of their product.
    evidence = np.empty((len(factors.partner), residues.modulus))
    evidence[factors.own_ports] = _weights(costs.own / temperature)
    received = np.ones_like(evidence)
    spectra = None

    reinforced = prior
    belief = prior
    for sweep in range(1, sweeps + 1):
        checkpoint()
        evidence[heads] = reinforced
        evidence[tails] = reinforced[:, negated]
        if spectra is None:
            spectra = fft.rfft(evidence / evidence.sum(axis=1, keepdims=True))
        for batch in factors.schedule:
            message = fft.irfft(spectra[batch.first] * spectra[batch.second], residues.modulus)
            message = np.maximum(message, _FFT_NOISE)
            received[batch.partners] = message
            spectrum = fft.rfft(message * evidence[batch.partners])
            spectra[batch.partners] = spectrum * (1 / spectrum[:, :1].real)  # scaled to a sum of 1
        belief = reinforced * received[heads] * received[tails][:, negated]
        belief /= belief.max(axis=1, keepdims=True)
        reinforced = prior * np.maximum(belief, _LEAST_BELIEF).astype(np.float32) ** (_FEEDBACK * sweep / sweeps)

    likeliest = np.zeros(len(held), np.int64)
    likeliest[core] = belief[: len(core)].argmax(axis=1)
    runner_up = np.partition(belief[: len(core)], -2, axis=1)[:, -2]
    sureness = np.zeros(len(held))
    sureness[core] = -np.log(runner_up + 1e-300)
    return likeliest, sureness


def _prior(factors: FactorGraph, edge_costs: Tables, held: Ints, rng: np.random.Generator) -> Tables:
    """The weights of each pair of ports. The first pairs are the core's edges, and the others cost nothing."""
    costs = _NOISE * rng.random((len(factors.pairs), edge_costs.shape[1]))
    costs[: len(edge_costs)] += edge_costs
    kept = np.flatnonzero(held != FREE)
    costs[kept] = _HOPELESS
    costs[kept, held[kept]] = 0
    return _weights(costs - costs.min(axis=1, keepdims=True))


def _weights(costs: Tables) -> Tables:
    return np.exp(-np.minimum(costs, _HOPELESS))
