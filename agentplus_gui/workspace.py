"""Where the panels stand while a scenario is open."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QByteArray, QSettings, Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSplitter, QTabWidget, QVBoxLayout, QWidget

from agentplus_gui.answers.indicators import IndicatorsPanel
from agentplus_gui.answers.prices import PricesPanel
from agentplus_gui.answers.runs import RunsPanel
from agentplus_gui.answers.sweep import SweepPanel
from agentplus_gui.answers.why_not import WhyNotPanel
from agentplus_gui.charts.bounds import BoundsChart
from agentplus_gui.charts.prices import PriceHistoryChart
from agentplus_gui.charts.space_time import SpaceTimeChart
from agentplus_gui.charts.timeline import TimelineChart
from agentplus_gui.document import Document, Item
from agentplus_gui.inspector.inspector import Inspector
from agentplus_gui.map.panel import MapPanel
from agentplus_gui.panels import results
from agentplus_gui.panels.checklist import Checklist
from agentplus_gui.panels.drawer import Drawer
from agentplus_gui.panels.editor import RowEditor
from agentplus_gui.panels.headline import Headline
from agentplus_gui.panels.problems import ProblemsPanel
from agentplus_gui.panels.results import ResultTable
from agentplus_gui.panels.settings import SettingsForm
from agentplus_gui.vocabulary import TABLES
from solver.model.problems import Problem

_LEFT_PX, _RIGHT_PX = 264, 330
_DRAWER_SHARE = 0.33


class Workspace(QSplitter):
    panel_needed = Signal(str)  # "left" or "drawer", which the user may have hidden

    def __init__(self, document: Document, map_panel: MapPanel, ways_to_add: Mapping[str, Sequence[QAction]]) -> None:
        super().__init__()
        self._document, self.map = document, map_panel
        self.checklist, self.problems = Checklist(document, ways_to_add), ProblemsPanel(document)
        self.settings = SettingsForm(document)
        self.headline, self.inspector = Headline(document), Inspector(document)
        self.editors = {table: RowEditor(document, table) for table in TABLES}
        self.sweep, self._prices = SweepPanel(document), PricesPanel(document)
        self.drawer = self._drawer()

        self.left = QTabWidget()
        self.left.addTab(_stacked(self.checklist, self.problems, margin=2), "Scenario")
        self.left.addTab(self.settings, "Settings")
        self.right = _stacked(self.headline, self.inspector, margin=5)
        self._upper, self._middle = QSplitter(), QSplitter(Qt.Orientation.Vertical)
        for splitter, widgets, growing in (
            (self._upper, (self.left, self.map), 1),
            (self._middle, (self._upper, self.drawer), 0),
            (self, (self._middle, self.right), 0),
        ):
            for widget in widgets:
                splitter.addWidget(widget)
            splitter.setStretchFactor(growing, 1)
            splitter.setChildrenCollapsible(False)
            splitter.setHandleWidth(1)
        self._splitters = {"upper": self._upper, "middle": self._middle, "outer": self}

        self.checklist.chosen.connect(self.show_part)
        self.problems.chosen.connect(self.show_problem)
        self.drawer.opened.connect(lambda: self.panel_needed.emit("drawer"))
        self._prices.layer_requested.connect(self.map.show_layer)
        document.opened.connect(self._opened)
        document.solve_finished.connect(self._solved)
        self._opened()

    @property
    def charts(self) -> dict[str, QWidget]:
        """By the name of the image that an export makes of each."""
        keys = ("timeline", "space_time", "bounds", "price_history")
        return {key: self.drawer.pages[key] for key in keys}

    def go_to(self, place: str) -> None:
        """Put the keyboard on the map, the problems or a group of the drawer."""
        if place == "Map":
            self.map.setFocus()
        elif place == "Problems":
            self.panel_needed.emit("left")
            self.left.setCurrentIndex(0)
            self.problems.list.setFocus()
        else:
            self.drawer.show_page(self.drawer.last_page_of(place))
            self.drawer.tabBar().setFocus()

    def show_part(self, part: str) -> None:
        """A line of the checklist."""
        scenario = self._document.scenario
        assert scenario is not None
        if part == "network":
            self.map.fit_all()
        elif part == "settings":
            self.show_setting(None)
        elif part == "demand":
            self.drawer.show_page("activities" if scenario.activities and not scenario.trips else "trips")
        else:
            self.drawer.show_page(part)

    def show_setting(self, name: str | None) -> None:
        self.panel_needed.emit("left")
        self.left.setCurrentWidget(self.settings)
        self.settings.go_to(name)

    def show_problem(self, problem: Problem) -> None:
        """Its row, and its place on the map."""
        if problem.table == "settings":
            self.show_setting(problem.column)
        elif problem.table in self.editors:
            self.drawer.show_page(problem.table)
            if problem.index is not None:
                self.editors[problem.table].go_to(problem.index, problem.column)
        elif problem.node is None:
            self.map.show_layer("islands")
        place = [Item("node", problem.node)] if problem.node else []
        row = self._document.selection if problem.index is not None else ()
        if row or place:
            self._document.select(*row, *place, reveal=True)

    def reset_layout(self, width: int, height: int) -> None:
        left, right = (size + (width - 1366) // 14 for size in (_LEFT_PX, _RIGHT_PX))
        drawer = round(height * _DRAWER_SHARE)
        self.setSizes([width - right, right])
        self._upper.setSizes([left, width - left - right])
        self._middle.setSizes([height - drawer, drawer])

    def remember_layout(self, store: QSettings) -> None:
        for name, splitter in self._splitters.items():
            store.setValue(f"layout/{name}", splitter.saveState())

    def recall_layout(self, store: QSettings) -> None:
        for name, splitter in self._splitters.items():
            if isinstance(state := store.value(f"layout/{name}"), QByteArray):
                splitter.restoreState(state)

    def _drawer(self) -> Drawer:
        document, drawer = self._document, Drawer()
        inputs = {table: (TABLES[table].title, editor, "") for table, editor in self.editors.items()}
        drawer.add_group("Inputs", "table-edit", inputs)
        no_tolls = "No road's limit holds the fleet back in this plan."
        drawer.add_group(
            "Results",
            "table-check",
            {
                "trip_results": ("Trips", ResultTable(document, results.trips_table, "There are no trips."), ""),
                "people": ("People", ResultTable(document, results.people_table, "There are no people."), ""),
                "vehicles": ("Vehicles", ResultTable(document, results.vehicles_table, "There are no vehicles."), ""),
                "why_not": ("Why not?", WhyNotPanel(document), "What was left out, why, and what would cure it."),
                "prices": ("Prices", self._prices, "What each trip costs the fleet at the margin."),
                "tolls": ("Tolls", ResultTable(document, results.tolls_table, no_tolls), "Where a road's limit binds."),
                "indicators": ("Indicators", IndicatorsPanel(document), "Waits, detours, occupancy and distance."),
                "runs": ("Runs", RunsPanel(document), "Every run is kept, and two can be compared."),
                "sweep": ("Sweep", self.sweep, "How many vehicles does it take?"),
            },
        )
        drawer.add_group(
            "Charts",
            "chart-timeline",
            {
                "timeline": ("Timeline", TimelineChart(document), "What every vehicle is doing through the day."),
                "space_time": ("Space and time", SpaceTimeChart(document), "The path of the selected vehicle."),
                "bounds": ("Convergence", BoundsChart(document), "The objective and lower bound by iteration."),
                "price_history": ("Price history", PriceHistoryChart(document), "Trip prices by iteration."),
            },
        )
        return drawer

    def _opened(self) -> None:
        scenario = self._document.scenario
        self.left.setCurrentIndex(0)
        self.drawer.turn_to("activities" if scenario and scenario.activities and not scenario.trips else "trips")
        if self._document.result is not None:
            self._solved()

    def _solved(self) -> None:
        editor = self.editors.get(self.drawer.current)
        if editor is not None and editor.view.state() != editor.view.State.EditingState:
            self.drawer.turn_to(self.drawer.last_page_of("Results"))


def _stacked(top: QWidget, rest: QWidget, *, margin: int) -> QWidget:
    layout = QVBoxLayout(holder := QWidget())
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.addWidget(top)
    layout.addWidget(rest, 1)
    return holder
