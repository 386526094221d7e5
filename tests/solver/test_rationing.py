"""Drafts of the paper's model with one stage, where the ducts at the OLT limit the number of splitters."""

from dataclasses import replace

import numpy as np
from ftth_designer.solver import Equipment
from ftth_designer.solver.engines.paper.designs.drafting import Drafter
from ftth_designer.solver.engines.paper.reduction import reduce
from support.problems import town


def test_a_toll_on_the_feeders_bottleneck_makes_a_draft_fit():
    """The homes need 27 splitters, and the four ducts at the OLT hold 28 fibers."""
    problem = town(9, seed=1, equipment=Equipment(1, 16))
    at_olt = problem.is_olt[problem.tail] | problem.is_olt[problem.head]
    problem = reduce(replace(problem, capacity=np.where(at_olt, 7, np.inf))).problem
    drafter = Drafter(problem, np.random.default_rng(0))
    draft = drafter.opening(drafter.prices.quick_design(), turn=0)
    assert draft.overload(problem).any()
    for _ in range(8):
        draft = drafter.rationed(draft)
    assert not draft.faults(problem)
    assert not draft.overload(problem).any()
    assert np.isfinite(problem.capacity[drafter.rationing.is_bottleneck]).all()
    assert drafter.rationing.is_bottleneck.any()
