"""The parameter PRESET, as qgis_process, scripts and batches give it."""

import json

import pytest
from ftth_designer.algorithms.presets import preset_parameters, read_preset, write_preset
from support.layers import Run, refusal, street


@pytest.fixture
def algorithm(qapp):
    return qapp.processingRegistry().createAlgorithmById("ftth:design")


def preset(folder, content):
    (folder / "own.json").write_text(content if isinstance(content, str) else json.dumps(content), "utf-8-sig")
    return str(folder / "own.json")


@pytest.mark.parametrize(
    ("word", "counts"),  # of level-1 splitters, level-2 splitters and terminals, for 64 homes in one building
    [
        ("us_cabinets", (0, 2, 11)),
        ("us_terminals", (3, 11, 11)),
        ("France", (0, 2, 8)),
        ("uk", (2, 8, 8)),
        ("indonesia", (2, 8, 8)),
        ("brazil", (1, 8, 8)),
    ],
)
def test_built_in_presets(word, counts):
    run = Run(street(), PRESET=word)
    assert (run["SPLITTERS_1"], run["SPLITTERS_2"], run["TERMINAL_COUNT"]) == counts
    assert not [line for line in run.log.warnings if "ignores" in line]


def test_a_value_beside_the_preset_wins_but_not_a_forms_untouched_default(algorithm, tmp_path):
    file = preset(tmp_path, {"inputs": {"SPLIT_1": 2, "SPLITTER_COST_1": 0}})
    assert Run(street(), PRESET=file)["SPLITTERS_1"] == 4
    assert Run(street(), PRESET=file, SPLIT_1="8")["COST"] == pytest.approx(364.5 - 40)
    form = {name: one.defaultValue() for name, one in preset_parameters(algorithm).items()}
    assert Run({**form, **street()}, PRESET=file)["SPLITTERS_1"] == 4
    assert Run({**form, **street()}, PRESET=file, SPLIT_1=4)["SPLITTERS_1"] == 2


def test_all_defaults_survive_a_file(algorithm, tmp_path):
    values = {name: one.defaultValue() for name, one in preset_parameters(algorithm).items()}
    write_preset(tmp_path / "all.json", values)
    assert read_preset(str(tmp_path / "all.json"), algorithm).values == values


def test_a_preset_sets_no_layer_file_or_server_and_says_so(qapp, tmp_path):
    others = {"DUCTS": "a.gpkg", "REPORT": "a.html", "SCHEDULER": "elsewhere", "WORK_FOLDER": "a", "HUB_COTS": 1}
    algorithm = qapp.processingRegistry().createAlgorithmById("ftth:designbyarea")
    assert read_preset(preset(tmp_path, {"SPLIT_1": 4, **others}), algorithm).values == {"SPLIT_1": 4}
    run = Run(street(), PRESET=preset(tmp_path, {"SPLIT_1": 4, "HUB_COTS": 1}))
    assert "left out: HUB_COTS" in run.log.warnings[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"SPLIT_1": 4,}', "is not JSON"),
        ("[1, 2]", "sets no rule or price"),
        ({"inputs": {"INPUT": "roads.shp"}}, "sets no rule or price"),
        ({"ftth_preset": 2, "inputs": {"SPLIT_1": 4}}, "Upgrade"),
        ({"ftth_preset": "one", "inputs": {"SPLIT_1": 4}}, "which is no version. Write 1"),
        ({"SPLIT_1": 2.5}, "SPLIT_1 is 2.5. Use a whole number"),
        ({"SPLIT_1": True}, "SPLIT_1 is true"),
        ({"SPLIT_1": None}, "SPLIT_1 is null"),
        ('{"HUB_COST": NaN}', "HUB_COST is NaN"),
        ({"HUB_COST": "1,200"}, "Use a number"),
        ({"ARCHITECTURE": 3}, "from 0 to 2"),
        ({"STRAIGHT_DROPS": "no"}, "Use true or false"),
        ({"CABLE_SIZES": [12, 24]}, "Use text in quotes"),
    ],
)
def test_a_broken_preset_is_refused(tmp_path, content, words):
    message = refusal(street(), PRESET=preset(tmp_path, content))
    assert words in message and "own.json" in message


@pytest.mark.parametrize("version", ["1", "1.0", 1.0, None])
def test_the_version_may_be_written_in_other_ways(algorithm, tmp_path, version):
    file = preset(tmp_path, {"ftth_preset": version, "inputs": {"SPLIT_1": 4}})
    assert read_preset(file, algorithm).values == {"SPLIT_1": 4}


def test_an_unknown_word_lists_the_known_ones():
    assert "us_cabinets, us_terminals, france" in refusal(street(), PRESET="germany")
