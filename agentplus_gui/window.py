"""The main window: it joins the commands to the document and to those who carry them out."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import cast

from PySide6.QtCore import QByteArray, QMimeData, QSize, QTimer
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QIcon
from PySide6.QtWidgets import QLineEdit, QMainWindow, QStackedWidget

from agentplus_gui import preferences, theme
from agentplus_gui.actions import Actions
from agentplus_gui.checking import Checker, obstacles
from agentplus_gui.dialogs.about import AboutDialog
from agentplus_gui.dialogs.crs import CrsDialog
from agentplus_gui.dialogs.demand import DemandDialog, with_suggested_fleet
from agentplus_gui.dialogs.guide import GuideDialog
from agentplus_gui.dialogs.messages import ask, show_dialog, show_failure
from agentplus_gui.document import DistanceUnit, Document
from agentplus_gui.exporter import Exporter
from agentplus_gui.fields import finish_typing
from agentplus_gui.filing import Filing, title_of
from agentplus_gui.map.panel import MapPanel
from agentplus_gui.panels.start import StartPage
from agentplus_gui.solver_process import SolverProcess
from agentplus_gui.solving import Solver
from agentplus_gui.tasks import TaskBar
from agentplus_gui.vocabulary import describe
from agentplus_gui.worker import Worker
from agentplus_gui.workspace import Workspace
from solver.bundled import resource
from solver.model.scenario import Scenario

_LARGEST_FIRST_SIZE = QSize(1680, 1000)
_MESSAGE_MS = 15_000
_ERRORS_TOLD = 3
_WAIT_AT_CLOSE_S = 2


class MainWindow(QMainWindow):
    def __init__(self, process: SolverProcess) -> None:
        """Whoever made `process` closes it."""
        super().__init__()
        theme.apply(_remembered_theme())
        self.setWindowIcon(QIcon(str(resource("icon.svg"))))
        self.setAcceptDrops(True)
        self.document = Document(parent=self)
        self.map = MapPanel(self.document)
        self.commands = Actions(self, self.document, self.map)
        self.start_page = StartPage()
        self.workspace = Workspace(self.document, self.map, self.commands.ways_to_add)
        self.tasks = TaskBar()
        self.checker = Checker(self.document, [editor.model.refused for editor in self.workspace.editors.values()])
        self.solver = Solver(self.document, process)
        self.filing = Filing(self, self.document, self.tasks)
        self.exporter = Exporter(self, self.document, self.tasks, {"map": self.map.canvas} | self.workspace.charts)
        self._may_close = self._close_when_idle = False
        self._panels = {
            "left": (self.commands.left, self.workspace.left),
            "drawer": (self.commands.drawer, self.workspace.drawer),
            "right": (self.commands.right, self.workspace.right),
        }
        self._pages = QStackedWidget()
        self._pages.addWidget(self.start_page)
        self._pages.addWidget(self.workspace)
        self.setCentralWidget(self._pages)
        self.statusBar().addPermanentWidget(self.tasks)
        self.statusBar().setSizeGripEnabled(False)
        self.statusBar().setFixedHeight(self.fontMetrics().height() + 7)
        self.tasks.hide()
        self._connect_commands()
        self._connect_parts()
        self._recall()
        self._show_title()

    def solve(self, *, from_scratch: bool = False) -> None:
        """Or say why not."""
        finish_typing()
        self._once_sound("Solve cannot run yet", partial(self.solver.start, from_scratch=from_scratch))

    # Wiring

    def _connect_commands(self) -> None:
        commands, filing, workspace = self.commands, self.filing, self.workspace
        slots: dict[QAction, Callable[[], object]] = {
            commands.new: filing.new,
            commands.open: filing.choose_and_open,
            commands.save: filing.save,
            commands.save_as: filing.save_as,
            commands.export: self.exporter.ask,
            commands.close: filing.close,
            commands.quit: self.close,
            commands.undo: self.document.undo_stack.undo,
            commands.redo: self.document.undo_stack.redo,
            commands.deselect: self.document.select,
            commands.find: self._go_to_filter,
            commands.import_network: partial(filing.import_part, "network"),
            commands.import_demand: partial(filing.import_part, "demand"),
            commands.import_fleet: partial(filing.import_part, "fleet"),
            commands.set_crs: self._ask_for_crs,
            commands.generate: self._generate_demand,
            commands.suggest_fleet: self._suggest_fleet,
            commands.settings: partial(workspace.show_setting, None),
            commands.solve: self.solve,
            commands.solve_afresh: partial(self.solve, from_scratch=True),
            commands.stop: self.solver.stop,
            commands.sweep: self._sweep,
            commands.reset_layout: self._reset_layout,
            commands.guide: lambda: show_dialog(GuideDialog(self)),
            commands.about: self._about,
            **{action: partial(workspace.go_to, name) for name, action in commands.go_to.items()},
        }
        for action, slot in slots.items():
            action.triggered.connect(lambda _=False, slot=slot: slot())
        for action, panel in self._panels.values():
            action.toggled.connect(panel.setVisible)
        workspace.panel_needed.connect(lambda name: self._panels[name][0].setChecked(True))
        commands.themes.triggered.connect(self._theme_chosen)
        commands.units.triggered.connect(self._unit_chosen)
        commands.path_chosen.connect(filing.open)

    def _connect_parts(self) -> None:
        self.start_page.new_requested.connect(self.commands.new.trigger)
        self.start_page.open_requested.connect(self.commands.open.trigger)
        self.start_page.path_chosen.connect(self.filing.open)
        self.document.opened.connect(self._show_page)
        self.document.state_changed.connect(self._show_title)
        self.document.message.connect(self._show_message)
        self.document.unit_changed.connect(self._remember_unit)
        self.solver.failed.connect(partial(show_failure, self, "It could not be solved"))
        for bar in self.findChildren(TaskBar):
            bar.idle.connect(self._tasks_ended)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._system_theme_changed)

    # Commands

    def _once_sound(self, heading: str, then: Callable[[], object]) -> None:
        def go() -> None:
            if not (missing := obstacles(self.document)):
                then()
                return
            errors = [problem for problem in self.document.problems if problem.severity == "error"]
            scenario, answers = self.document.scenario, dict[str, Callable[[], object]]()
            if errors:
                answers["&Show the First Error"] = partial(self.workspace.show_problem, errors[0])
            elif scenario is not None and not (scenario.trips or scenario.activities):
                answers["&Generate Demand…"] = self._generate_demand
                answers["&Import…"] = self.commands.import_demand.trigger
            elif scenario is not None:
                answers["&Place a Depot"] = partial(self.map.set_tool, "depot")
                answers["&Suggest a Fleet"] = self._suggest_fleet
            ask(self, heading, "\n\n".join(["\n".join(missing), *map(describe, errors[:_ERRORS_TOLD])]), answers)

        self.checker.when_checked(go)

    def _sweep(self) -> None:
        def begin() -> None:
            self.workspace.drawer.show_page("sweep")
            self.workspace.sweep.ask()

        finish_typing()
        self._once_sound("Fleet sizes cannot be tried yet", begin)

    def _generate_demand(self) -> None:
        finish_typing()
        show_dialog(DemandDialog(self, self.document, self.map.ask_for_area))

    def _suggest_fleet(self) -> None:
        document, scenario = self.document, self.document.scenario
        assert scenario is not None

        def add(suggested: Scenario) -> None:
            if document.scenario is not None and document.scenario.network is scenario.network:
                fleet = document.scenario.fleet + suggested.fleet[len(scenario.fleet) :]
                document.edit("add a suggested fleet", replace(document.scenario, fleet=fleet))
                self.workspace.drawer.show_page("fleet")

        failure = "No fleet could be suggested"
        self.tasks.run("Sizing a fleet", lambda progress, stop: with_suggested_fleet(scenario), add, failure)

    def _ask_for_crs(self) -> None:
        scenario = self.document.scenario
        assert scenario is not None
        dialog = CrsDialog(self, scenario.network)

        def chosen() -> None:
            if (crs := dialog.field.crs()) != scenario.network.crs:
                network = replace(scenario.network, crs=crs)
                self.document.edit("set the coordinate system", replace(scenario, network=network))

        dialog.accepted.connect(chosen)
        show_dialog(dialog)

    def _about(self) -> None:
        scenario = self.document.scenario
        show_dialog(AboutDialog(self, scenario.network.attribution if scenario else ""))

    def _go_to_filter(self) -> None:
        drawer = self.workspace.drawer
        drawer.show_page(drawer.current)
        if field := drawer.currentWidget().findChild(QLineEdit, "filter"):
            field.setFocus()
            field.selectAll()

    # What is shown, and remembered

    def _show_page(self) -> None:
        self.statusBar().clearMessage()
        if self.document.scenario is None:
            self._pages.setCurrentWidget(self.start_page)
        else:
            self._pages.setCurrentWidget(self.workspace)
            self.map.setFocus()

    def _show_title(self) -> None:
        scenario = self.document.scenario
        self.setWindowTitle(f"{title_of(scenario).replace('[*]', '')}[*] – Agent+" if scenario else "Agent+[*]")
        self.setWindowModified(self.document.modified)

    def _show_message(self, text: str) -> None:
        self.statusBar().showMessage(text, _MESSAGE_MS)

    def _theme_chosen(self, action: QAction) -> None:
        preferences.store().setValue("theme", action.data())
        theme.apply(action.data())

    def _system_theme_changed(self) -> None:
        theme.apply(_remembered_theme())

    def _unit_chosen(self, action: QAction) -> None:
        self.document.set_distance_unit(action.data())

    def _remember_unit(self) -> None:
        preferences.store().setValue("unit", self.document.distance_unit)
        for action in self.commands.units.actions():
            action.setChecked(action.data() == self.document.distance_unit)

    def _reset_layout(self) -> None:
        for action, _ in self._panels.values():
            action.setChecked(True)
        bars = self.menuBar(), self.commands.toolbar, self.statusBar()
        self.workspace.reset_layout(
            self.width(), self.height() - sum(min(bar.sizeHint().height(), bar.maximumHeight()) for bar in bars)
        )

    def _recall(self) -> None:
        store = preferences.store()
        geometry = store.value("layout/window")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            self.resize(self.screen().availableSize().boundedTo(_LARGEST_FIRST_SIZE))
        self._reset_layout()
        self.workspace.recall_layout(store)
        for name, (action, _) in self._panels.items():
            action.setChecked(preferences.choice(f"layout/{name}", ("shown", "hidden")) == "shown")
        for action in self.commands.themes.actions():
            action.setChecked(action.data() == _remembered_theme())
        self.document.set_distance_unit(cast(DistanceUnit, preferences.choice("unit", ("km", "mi"))))
        self._remember_unit()

    def _remember_layout(self) -> None:
        store = preferences.store()
        store.setValue("layout/window", self.saveGeometry())
        if self.document.openings:  # until then the workspace has never been laid out
            self.workspace.remember_layout(store)
        for name, (action, _) in self._panels.items():
            store.setValue(f"layout/{name}", "shown" if action.isChecked() else "hidden")

    # Dropping files, and closing

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _files_in(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := _files_in(event.mimeData()):
            event.acceptProposedAction()
            QTimer.singleShot(0, self, partial(self.filing.take, paths))  # once the file manager is free again

    def closeEvent(self, event: QCloseEvent) -> None:
        finish_typing()
        if any(bar.writing for bar in self.findChildren(TaskBar)):
            event.ignore()
            self._close_when_idle = True
            self._show_message("The window will close when the files have been written.")
        elif self.document.modified and not self._may_close:
            event.ignore()
            self.filing.unless_edits_are_lost(self._close_now)
        else:
            self._remember_layout()
            self.solver.abandon()
            self.filing.autosave.discard()
            Worker.stop_all(_WAIT_AT_CLOSE_S)
            event.accept()

    def _close_now(self) -> None:
        self._may_close = True
        QTimer.singleShot(0, self, self.close)

    def _tasks_ended(self) -> None:
        if self._close_when_idle:
            self._close_when_idle = False
            self.close()


def _remembered_theme() -> theme.Mode:
    return cast(theme.Mode, preferences.choice("theme", ("system", "light", "dark")))


def _files_in(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
