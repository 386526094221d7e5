"""Measures the plugin on named cases or on networks, beside another version or the baselines, and prints a table."""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from headless import ROOT

from .cases import Case, all_cases
from .preparation import Checkout, earlier_homes, network_file, other_checkout, parameters_of, scheduler_for
from .running import Record, Trial, checked, run
from .tables import METHODS, REFERENCE, plot, row, table

_CASES = (
    "names from --list, groups such as 'speed', or patterns such as 'list/*/uk'. Or files: GeoPackages with the layers "
    "ducts, clients and olt, whose fields named capacity and demand are used; or Steiner trees in the STP format"
)
_METHODS = (
    "beside 'plugin', the baselines: 'plain' and 'planner', and 'paper' in the paper's model; for Steiner trees "
    "'networkx', and 'pcst_fast' and 'steinerpy' where those packages are installed"
)
_FIRST_PHASE = {"TIME_LIMIT": 15, "TARGET_GAP": 2}  # of the design that an extension builds on
_OWN_NETWORK_SECONDS = 60


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/benchmark.sh", description=__doc__)
    parser.add_argument("cases", nargs="*", help=_CASES)
    parser.add_argument("--list", action="store_true", help="print the cases and their time limits, and run nothing")
    parser.add_argument("--against", metavar="VERSION", help="a git revision or a folder, to run each case with too")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared", help="the folder of the cases' networks")
    parser.add_argument("--time-limit", type=float, help="instead of each case's own")
    parser.add_argument("--set", nargs="+", default=[], metavar="NAME=VALUE", help="further parameters")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["plugin"], help=_METHODS)
    parser.add_argument("--check", action="store_true", help="give each written design to the independent checker")
    parser.add_argument("--records", type=Path, help="a file to add the runs to. The table then shows all in it")
    parser.add_argument("--keep", type=Path, help="a folder for the written designs")
    parser.add_argument("--plot", type=Path, help="a picture of gap against time to write")
    return parser.parse_args()


def _chosen_cases(options: argparse.Namespace) -> list[Case]:
    cases = []
    for word in options.cases or (["*"] if options.list else []):
        found = [case for case in all_cases() if fnmatch(case.name, word) or fnmatch(case.name, f"{word}/*")]
        if Path(word).is_file():
            found = [Case(Path(word).stem, str(Path(word).absolute()), _OWN_NETWORK_SECONDS, marks=(5,))]
        if not found:
            raise SystemExit(f"'{word}' is neither a case nor a file. --list prints the cases.")
        cases += found
    settings = dict(map(_setting, options.set))
    for index, case in enumerate(cases):
        name = " ".join([case.name, *options.set])
        seconds = case.seconds if options.time_limit is None else options.time_limit
        cases[index] = replace(case, name=name, seconds=seconds, parameters=case.parameters | settings)
    return cases


def _setting(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    with suppress(ValueError):
        return name, json.loads(value)
    return name, value


def _measure(case: Case, checkouts: list[Checkout], options: argparse.Namespace, scratch: Path) -> list[Record]:
    """A version that knows no price lists sits out the cases with one. The baselines are those of this checkout."""
    data = options.data.absolute()
    network = network_file(case, data, scratch)
    parameters = parameters_of(case, network, data)
    able = [checkout for checkout in checkouts if "PRICE_LIST" not in parameters or checkout.knows_price_lists]

    def trial_of(checkout: Checkout, method: str, label: str, more: dict[str, Any]) -> Trial:
        folder = (options.keep or scratch).absolute() / case.name / label
        folder.mkdir(parents=True, exist_ok=True)
        return Trial(str(checkout.folder), method, str(network), parameters | more, str(folder), case.pack)

    if case.new_homes:  # the older version builds it, so that all extend the same design
        first_phase = trial_of(able[-1], "plugin", "built", _FIRST_PHASE | {"CLIENTS": earlier_homes(case, network)})
        run(first_phase)
        parameters["BUILT"] = str(first_phase.design_file)

    records = []
    for method in options.methods:
        for checkout in able if method == "plugin" else able[:1]:
            label = checkout.name if method == "plugin" else method
            with scheduler_for(case, checkout, Path(tempfile.mkdtemp(dir=scratch))) as scheduler:
                trial = trial_of(checkout, method, label, scheduler)
                record = {"case": case.name, "by": label, "limit": case.seconds, "marks": case.marks, **run(trial)}
            if options.check and "values" in record:
                record["check"] = checked(trial, record)
            print(row(record), file=sys.stderr, flush=True)
            records.append(record)
    return records


def _reference(case: Case, options: argparse.Namespace, scratch: Path) -> Record:
    """The Pyomo model on HiGHS alone, with its own time limit."""
    only_plain = argparse.Namespace(**vars(options) | {"methods": ["plain"]})
    [record] = _measure(replace(case, seconds=case.reference_seconds), [Checkout("this", ROOT)], only_plain, scratch)
    return record | {"by": REFERENCE}


def main() -> None:
    options = _options()
    cases = _chosen_cases(options)
    if options.list:
        print(*(f"{case.name:32} {case.seconds:4g} s" for case in cases), sep="\n")
        print(f"The time limits add up to {sum(case.seconds for case in cases) / 60:.1f} minutes for each version.")
        return
    records = []
    if options.records and options.records.exists():
        records = [json.loads(line) for line in options.records.read_text().splitlines()]
    with tempfile.TemporaryDirectory() as scratch:
        checkouts = [Checkout("this", ROOT)]
        if options.against:
            checkouts.append(other_checkout(options.against, Path(scratch)))
        for checkout in checkouts:
            checkout.compile()
        for case in cases:
            has_reference = any((record["case"], record["by"]) == (case.name, REFERENCE) for record in records)
            if case.reference_seconds and not has_reference:
                records.append(_reference(case, options, Path(scratch)))
            records += _measure(case, checkouts, options, Path(scratch))
            if options.records:
                options.records.write_text("".join(f"{json.dumps(record)}\n" for record in records))
    print(table(records))
    if options.plot:
        plot(records, options.plot)


main()
