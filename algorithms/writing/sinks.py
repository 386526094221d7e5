"""Writes a run's tables to its output layers and to DESIGN."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from uuid import uuid4

from qgis.core import QgsProcessingContext, QgsProject

from ...solver.core.stopping import checkpoint
from ...solver.core.text import later, tr
from ..parameters import LAYERS, TABLE
from ..reading.ground import Ground
from .atomic import part_beside, remove_abandoned_parts
from .destinations import DESIGN, TERMS, Destination, is_same_file, reason_of, table_of
from .feature_sinks import write_to_file, write_to_sink
from .geopackage.publishing import publish
from .geopackage.staging import add_table, unsynced
from .presentation import Style, present, save_styles, style_of
from .probing import tables_in
from .rescue import Rescuer
from .table import Table


def write_layers(
    rescuer: Rescuer, ground: Ground, tables: dict[str, Callable[[], Table]], architecture: int = 0
) -> dict[str, str]:
    """Writes those of the tables that are asked for, and all of them to DESIGN. Returns the outputs' values."""
    with ExitStack() as cleanup:
        return _Writer(rescuer, ground, tables, architecture, cleanup).write()


@dataclass
class _Package:
    """The layers that go into one GeoPackage. They are written there together, or together somewhere else."""

    file: Path
    layers: list[tuple[str, Destination]] = field(default_factory=list)  # each with its output
    is_design: bool = False
    failure: str = ""  # why its layers are not where they were asked for
    staged: Path | None = None


class _Writer:
    def __init__(
        self,
        rescuer: Rescuer,
        ground: Ground,
        tables: dict[str, Callable[[], Table]],
        architecture: int,
        cleanup: ExitStack,
    ) -> None:
        self.rescuer = rescuer
        self.call = rescuer.call
        self.ground = ground
        self.tables = tables
        self.architecture = architecture
        self.cleanup = cleanup
        self.design = rescuer.destinations.get(DESIGN)
        self.own_places = {name: rescuer.destinations[name] for name in tables if self.call.has(name)}
        has_plan = "SPLICE_PLAN" in (tables if self.design else self.own_places)
        self.run = uuid4().hex if has_plan else ""  # ties the layers of one splice plan together
        self.styles: dict[str, Style] = {}
        self.values: dict[str, str] = {}  # by output
        self.shown: dict[str, str] = {}  # by output: the layer that stands for it in the project
        self.begun: set[str] = set()

    def write(self) -> dict[str, str]:
        """The GeoPackages are all made before the first is put in its place, so that they change at nearly one time."""
        packages = self._packages()
        for package in packages:
            with suppress(OSError):  # it is tried again, where a failure can be rescued
                self._stage(package, Path(tempfile.gettempdir()))
        if (stranded := self._write_sinks()).layers:
            packages.append(stranded)
        for package in packages:
            names = [DESIGN] if package.is_design else [name for name, _ in package.layers]
            file = self.rescuer.write(names, package.file, partial(self._publish, package), package.failure)
            self._announce(package, file)
        present(self.call.context, self.shown, self.styles, self.architecture)
        return self.values

    def _packages(self) -> list[_Package]:
        packages = []
        if self.design and self.design.file:
            layers = [(name, table_of(self.design, name)) for name in self.tables]
            packages.append(_Package(self.design.file, layers, is_design=True))
        for name, place in self.own_places.items():
            if place.file and place.is_in_package:
                package = next((one for one in packages if is_same_file(one.file, place.file)), None)
                if package is None:
                    packages.append(package := _Package(place.file))
                package.layers = [layer for layer in package.layers if layer[1].table != place.table.lower()]
                package.layers.append((name, place))
        return packages

    def _table(self, name: str) -> Table:
        self.begun.add(name)
        title = tr(LAYERS[name][1]) if name in LAYERS else tr("Rules and prices")
        self.call.stage(tr("Writing: {layer}", layer=title), 92 + 6 * len(self.begun) / len(self.tables))
        table = self.tables[name]()
        aliases = {column: tr(table.field(column)[1]) for column in table.columns}
        self.styles[name] = style_of(name, aliases, self.architecture, self.run)
        return table

    def _write_sinks(self) -> _Package:
        """Returns the layers that neither memory nor a server would take, for a file of their own."""
        stranded = _Package(Path("design.gpkg"))
        for name, place in self.own_places.items():
            if place.is_in_package:
                continue
            try:
                if place.file:
                    self.values[name] = self.rescuer.write([name], place.file, partial(self._write_file, name, place))
                else:
                    self.values[name] = self._write_sink(name, place)
            except OSError as error:
                stranded.failure = stranded.failure or reason_of(error)
                stranded.layers.append((name, replace(place, table=name.lower())))
            else:
                self.shown[name] = self.values[name]
        return stranded

    def _write_sink(self, name: str, place: Destination) -> str:
        layer_id = write_to_sink(self.call, name, place, self.ground, self._table(name))
        if project := self._project_for(place):
            self._load(name, layer_id, place, project)
        return layer_id

    def _write_file(self, name: str, place: Destination, file: Path) -> str:
        if place.adds_to_file and file == place.file:
            return self._write_sink(name, place)
        layer_id = write_to_file(self.call, name, file, place, self.ground, self._table(name))
        if project := self._project_for(place):
            self._load(name, layer_id, place, project)
        return layer_id

    def _stage(self, package: _Package, folder: Path) -> Path:
        """Writes its layers and their styles to a file of this run's own."""
        remove_abandoned_parts(folder)
        workshop = part_beside(folder / "workshop")
        workshop.mkdir(mode=0o700)
        self.cleanup.callback(shutil.rmtree, workshop, ignore_errors=True)
        staged = workshop / "staged.gpkg"
        kinds = {name: LAYERS[name][0] if name in LAYERS else TABLE for name, _ in package.layers}
        try:
            with unsynced():
                for name, place in package.layers:
                    add_table(staged, place.table, kinds[name], self._table(name), self.ground)
                for name, place in package.layers:
                    checkpoint()
                    if kinds[name] != TABLE:
                        save_styles(f"{staged}|layername={place.table}", self.styles[name])
        except OSError:
            shutil.rmtree(workshop, ignore_errors=True)  # its room may be needed
            raise
        package.staged = staged
        return staged

    def _publish(self, package: _Package, file: Path) -> Path:
        staged = package.staged or self._stage(package, file.parent)
        # A planner who names DESIGN has not named its tables, and may have others of those names.
        unnamed = {place.table for name, place in package.layers if self.own_places.get(name) is not place}
        publish(staged, file, unnamed if package.is_design else set())
        return file

    def _announce(self, package: _Package, file: Path) -> None:
        """Notes the outputs' values, and which layers are to load. Each loads once, from its own place if that asks."""
        if package.is_design:
            self.values[DESIGN] = str(file)
        for name, place in package.layers:
            if name not in LAYERS:
                continue
            layer_id = str(file) if place.is_whole_file else f"{file}|layername={place.table}"
            own_place = self.own_places.get(name)
            is_own = place is own_place or not package.is_design
            if is_own or own_place is None:
                self.values[name] = layer_id
                self.shown.setdefault(name, layer_id)
            if own_place and (project := self._project_for(own_place)):
                if is_own:
                    self._load(name, layer_id, place, project)
            elif package.is_design and self.design and (project := self._project_for(self.design, by_default=True)):
                self._load(name, layer_id, table_of(self.design, name), project)
        self._warn_of_leftovers(package, file)

    def _load(self, name: str, layer_id: str, place: Destination, project: QgsProject) -> None:
        """A layer that is a whole file may be named after it, as QGIS's settings say."""
        title = place.original.destinationName if place.original and name in self.own_places else ""
        details = QgsProcessingContext.LayerDetails(title or tr(LAYERS[name][1]), project, name)
        details.forceName = place.file is None or (bool(place.table) and not place.is_whole_file)
        self.call.context.addLayerToLoadOnCompletion(layer_id, details)
        self.shown[name] = layer_id

    def _project_for(self, place: Destination, by_default: bool = False) -> QgsProject | None:
        """QGIS offers no "open after running" for a file, so DESIGN loads by default, except from a batch."""
        if place.original:
            return place.original.destinationProject
        is_batch = "Batch" in self.call.feedback.metaObject().className()  # only the class of its feedback tells
        return self.call.context.project() if by_default and not is_batch else None

    def _warn_of_leftovers(self, package: _Package, file: Path) -> None:
        ours = {name.lower() for name in (*self.tables, TERMS, "SUMMARY")}
        if left := (tables_in(file) & ours) - {place.table.lower() for _, place in package.layers}:
            text = later("'{file}' keeps layers that this run has not written, and that may not fit it: {tables}.")
            self.call.feedback.pushWarning(tr(text, file=file.name, tables=", ".join(sorted(left))))
