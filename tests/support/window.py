"""Uses the window as a planner does: with mouse and key events only."""

from pathlib import Path

from PySide6.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeyEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QCheckBox, QRadioButton, QToolButton

from agentplus_gui.dialogs.export import ExportDialog
from agentplus_gui.dialogs.messages import Question
from agentplus_gui.dialogs.save_as import SaveAsDialog

LEFT = Qt.MouseButton.LeftButton
PATIENCE_MS = 30_000
COMPILING_MS = 400_000


def click(widget, at: QPoint | None = None) -> None:
    assert widget.isVisible() and widget.isEnabled(), f"{widget} cannot be clicked"
    if at is None and isinstance(widget, QCheckBox | QRadioButton):
        at = QPoint(6, widget.height() // 2)
    QTest.mouseClick(widget, LEFT, pos=widget.rect().center() if at is None else at)


def press(widget, keys: str) -> None:
    QTest.keySequence(widget, QKeySequence(keys))


def type_into(field, text: str) -> None:
    field.setFocus()
    press(field, "Ctrl+A")
    press(field, "Del")
    for letter in text:  # keyClicks knows only ASCII
        QApplication.sendEvent(field, QKeyEvent(QEvent.Type.KeyPress, 0, Qt.KeyboardModifier.NoModifier, letter))


def click_cell(view, row: int, column: int) -> None:
    index = view.model().index(row, column)
    view.scrollTo(index)
    click(view.viewport(), view.visualRect(index).center())


def type_in_cell(view, row: int, column: int, text: str) -> None:
    click_cell(view, row, column)
    press(view, "F2")
    field = view.indexWidget(view.model().index(row, column))
    type_into(field, text)
    press(field, "Return")
    QApplication.processEvents()


def cells(view) -> list[dict[str, str]]:
    """What the table shows, row by row."""
    model = view.model()
    titles = [model.headerData(place, Qt.Orientation.Horizontal) for place in range(model.columnCount())]
    return [
        {title: model.index(row, place).data() for place, title in enumerate(titles)} for row in range(model.rowCount())
    ]


class Planner:
    def __init__(self, qtbot, window) -> None:
        self.qtbot, self.window = qtbot, window
        self.document = window.document
        window.showNormal()
        window.resize(1366, 740)
        self.activate(window)

    @property
    def workspace(self):
        return self.window.planning().workspace

    @property
    def canvas(self):
        return self.workspace.map.canvas

    def wait(self, condition, timeout: int = PATIENCE_MS) -> None:
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=timeout)

    def activate(self, widget) -> None:
        """Shortcuts and focus need an active window, and there is no window manager to choose one."""
        self.wait(lambda: widget.isActiveWindow() or widget.activateWindow())

    def wait_for_map(self) -> None:
        self.wait(lambda: self.document.scenario and not self.window.tasks.busy and self.workspace.map.ready)

    def wait_for_check(self) -> None:
        checked = []
        self.window.planning().checker.when_checked(lambda: checked.append(True))
        self.wait(lambda: checked)

    def dialog(self, kind):
        self.wait(lambda: isinstance(QApplication.activeModalWidget(), kind))
        self.activate(dialog := QApplication.activeModalWidget())
        return dialog

    def answer(self, words: str) -> str:
        """Press a button of the question that is being asked, and return what it said."""
        question = self.dialog(Question)
        said = f"{question.heading.text()}\n{question.text.text()}"
        click(next(button for button in question.findChildren(QAbstractButton) if _words(button) == words))
        return said

    def toolbar(self, name: str) -> None:
        click(self.window.commands.button(getattr(self.window.commands, name)))

    def keys(self, keys: str) -> None:
        self.activate(self.window)
        press(QApplication.focusWidget() or self.window, keys)

    def page(self, key: str):
        """Click through to a tab under the map."""
        drawer = self.workspace.drawer
        place = drawer.keys.index(key)
        for switch in drawer.groups.values():
            if not drawer.isTabVisible(place):
                click(switch)
        QApplication.processEvents()
        click(drawer.tabBar(), drawer.tabBar().tabRect(place).center())
        assert drawer.current == key
        QApplication.processEvents()
        return drawer.page(key)

    def drop(self, *paths: Path) -> None:
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        how = Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier
        QApplication.sendEvent(self.window, QDragEnterEvent(QPointF(600, 300), *how))
        QApplication.sendEvent(self.window, QDropEvent(QPointF(600, 300), *how))

    def open(self, path: Path) -> None:
        openings = self.document.openings
        self.drop(path)
        self.wait(lambda: self.document.openings > openings)
        self.wait_for_map()

    def open_sample(self, key: str) -> None:
        click(self.window.start_page.samples[key])
        self.wait_for_map()

    def tool(self, name: str) -> None:
        action = self.workspace.map.tool_actions[name]
        click(
            next(button for button in self.workspace.map.findChildren(QToolButton) if button.defaultAction() is action)
        )
        QApplication.processEvents()

    def click_nodes(self, *nodes: str) -> None:
        for node in nodes:
            self.wait_for_map()
            click(self.canvas, self.canvas.node_pixel(node))

    def solve(self):
        before = self.document.result
        self.toolbar("solve")
        self.wait(
            lambda: QApplication.activeModalWidget() or not (self.document.solving or self.document.result is before),
            COMPILING_MS,
        )
        assert QApplication.activeModalWidget() is None
        return self.document.result

    def save_as(self, folder: Path) -> None:
        self.keys("Ctrl+Shift+S")
        dialog = self.dialog(SaveAsDialog)
        type_into(dialog.place.edit, str(folder))
        click(dialog.ok)
        self.wait(lambda: self.document.path == folder / "scenario.toml" and not self.window.tasks.busy)

    def begin_export(self, folder: Path, *formats: str) -> ExportDialog:
        self.toolbar("export")
        dialog = self.dialog(ExportDialog)
        for key, box in dialog.boxes.items():
            if box.isEnabled() and box.isChecked() != (key in formats):
                click(box)
        type_into(dialog.place.edit, str(folder))
        return dialog

    def export(self, folder: Path, *formats: str) -> None:
        click(self.begin_export(folder, *formats).ok)
        assert self.answer("Close").startswith("Exported")


def _words(button: QAbstractButton) -> str:
    return button.text().replace("&", "")
