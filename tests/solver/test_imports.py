"""Imports run one way. Those inside functions, and those for type checking alone, count like all others."""

import ast
from collections import defaultdict
from functools import cache

import networkx as nx
import pytest
from headless import ROOT

# Each imports only from those after it.
LAYERS = ("plugin", "algorithms", "solver")
# A problem or a solution of the build cost is told from the paper's only here.
MAY_ASK_FOR_A_CLASS = ("solver/engines/", "solver/model/")


@cache
def sources():
    """The syntax tree of each source file, by its path from the root."""
    files = (file for layer in LAYERS for file in sorted((ROOT / layer).rglob("*.py")))
    return {file.relative_to(ROOT).as_posix(): ast.parse(file.read_text("utf-8")) for file in files}


def imports(path, tree):
    """What a file imports, each as a tuple of names. Those of the project start at its root."""
    package = tuple(path.split("/")[:-1])
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else ()
            module = tuple(node.module.split(".")) if node.module else ()
            yield from ((*start, *module, alias.name) for alias in node.names)


def circles(trees):
    """Among the files and folders of each folder, the circles of imports that take in a folder."""
    folders = {tuple(path.split("/")[:depth]) for path in trees for depth in range(1, path.count("/") + 1)}
    graphs = defaultdict(nx.DiGraph)
    for path, tree in trees.items():
        importer = tuple(path.removesuffix(".py").split("/"))
        for imported in imports(path, tree):
            depth = next(
                (nth for nth, pair in enumerate(zip(importer, imported, strict=False)) if len(set(pair)) > 1), 0
            )
            if imported[0] in LAYERS and importer[: depth + 1] != imported[: depth + 1]:
                graphs[importer[:depth]].add_edge(importer[: depth + 1], imported[: depth + 1], path=path)
    for graph in graphs.values():
        for members in nx.strongly_connected_components(graph):
            if len(members) > 1 and members & folders:
                arcs = graph.subgraph(members).edges(data="path")
                yield sorted(f"{path} imports {'/'.join(imported)}" for _, imported, path in arcs)


def class_questions(trees):
    """The lines that ask whether a problem or a solution is one of the build cost."""
    for path, tree in trees.items():
        for node in ast.walk(tree):
            if not (isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("isinstance", "issubclass")):
                continue
            if {"BuildProblem", "BuildSolution"} & {getattr(name, "id", "") for name in ast.walk(node.args[1])}:
                yield f"{path}:{node.lineno}"


def parsed(files):
    return {path: ast.parse(text) for path, text in files.items()}


def test_no_folders_import_each_other_in_a_circle():
    assert list(circles(sources())) == []


def test_a_circle_is_found_though_it_is_long_and_hides_in_a_function():
    files = {
        "solver/a/one.py": "from ..b.two import x",
        "solver/b/two.py": "from ..c import three",
        "solver/c/three.py": "import numpy",
    }
    assert not list(circles(parsed(files)))
    files["solver/c/deep/four.py"] = "def late():\n    from ...a.other import y"
    assert len(list(circles(parsed(files)))) == 1


@pytest.mark.parametrize(
    ("layer", "barred"),
    [
        ("solver", {"qgis", "osgeo", "processing", "PyQt5", "PyQt6", "algorithms", "plugin"}),
        ("algorithms", {"PyQt5", "PyQt6", "plugin"}),
        ("plugin", {"PyQt5", "PyQt6"}),
    ],
)
def test_a_layer_imports_nothing_from_above_it(layer, barred):
    trees = {path: tree for path, tree in sources().items() if path.startswith(f"{layer}/")}
    assert trees
    assert [path for path, tree in trees.items() for imported in imports(path, tree) if imported[0] in barred] == []


def test_nothing_above_the_engines_asks_which_class_a_problem_has():
    above = {path: tree for path, tree in sources().items() if not path.startswith(MAY_ASK_FOR_A_CLASS)}
    assert list(class_questions(above)) == []
    assert list(class_questions(parsed({"a.py": "isinstance(x, int | BuildProblem)"}))) == ["a.py:1"]
