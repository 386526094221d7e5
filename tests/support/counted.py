"""A search on counted work, in this thread. No clock has a say in it, so it repeats on any machine."""

import math
from importlib import import_module

from ftth_designer.solver.engines.choice import reduced
from ftth_designer.solver.engines.search.messages import Task, flatten, rebuild


def counted_search(problem, rounds, budget, seed=0):
    """The cost of a verified design, and the bound, after rounds of so many nominal seconds for each of two workers."""
    model = reduced(problem)
    searcher = import_module(f"ftth_designer.solver.{model.searcher_module}").Searcher
    reports = []
    sent = rebuild(type(model.problem), flatten(model.problem))  # as a worker process gets it
    workers = {job: searcher(sent, (seed, nth), reports.append) for nth, job in enumerate(("design", "bound"))}
    best = model.first_design()
    bound = model.plain_bound()
    advice = {}

    def rank(design):
        return design.overload(model.problem).sum(), design.cost(model.problem)

    for _ in range(rounds):
        overload, cost = rank(best)
        for job, worker in list(workers.items()):
            reports.clear()
            worker.perform(Task(job, budget, math.inf if overload else cost, 0.0, vars(best), advice))
            for report in reports:
                bound = max(bound, report.bound)
                advice = report.advice or advice
                if report.design:
                    best = min(best, model.design_from(report.design), key=rank)
            if job == "bound" and reports[-1].finished:
                del workers[job]

    design = model.expand(best)
    assert not design.faults(problem)
    assert not design.overload(problem).any()
    return design.cost(problem), bound + model.settled_cost
