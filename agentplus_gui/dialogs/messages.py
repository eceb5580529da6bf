"""Questions and bad news. None of them blocks: the answer goes to a function, and the event loop carries on."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QDialogButtonBox,
    QMessageBox,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from agentplus_gui.panels.row_columns import describe
from agentplus_gui.text import plain_label
from solver.model.problems import InputError

_MOST_PROBLEMS = 500


def show_dialog(dialog: QDialog) -> None:
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()


def ask(
    parent: QWidget,
    text: str,
    answers: Mapping[str, Callable[[], object]],
    *,
    cancel: str = "Cancel",
    cancelled: Callable[[], object] = lambda: None,
) -> QMessageBox:
    """A button for each answer, the first being the default. Escape is the same as the `cancel` button."""
    box = QMessageBox(parent)
    box.setWindowTitle("Agent+")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    buttons = {box.addButton(words, QMessageBox.ButtonRole.AcceptRole): then for words, then in answers.items()}
    escape = box.addButton(cancel, QMessageBox.ButtonRole.RejectRole)
    box.setEscapeButton(escape)
    box.setDefaultButton(next(iter(buttons), escape))

    def answered() -> None:
        next((then for button, then in buttons.items() if button is box.clickedButton()), cancelled)()

    box.finished.connect(answered)
    show_dialog(box)
    return box


def explain(error: BaseException) -> str:
    """What a Worker failed with, for the user."""
    if isinstance(error, InputError):
        lines = [str(problem) if problem.file else describe(problem) for problem in error.problems[:_MOST_PROBLEMS]]
        more = len(error.problems) - len(lines)
        return "\n\n".join([*lines, *([f"And {more:,} more."] if more else [])])
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else str(error)
    return "Memory ran out. Close other programs, or try a smaller file."


class DetailsDialog(QDialog):
    """A heading over text that can be scrolled and copied."""

    def __init__(
        self, parent: QWidget | None, heading: str, details: str, note: str = "", *, log: bool = False
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Agent+")
        self.heading = plain_label(heading, "figure", wrap=True)
        self.details = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.details.setPlainText(details)
        self.details.setAccessibleName("Details")
        if log:
            self.details.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.copy = QPushButton("Copy the &Log" if log else "Cop&y", autoDefault=False)
        self.buttons.addButton(self.copy, QDialogButtonBox.ButtonRole.ActionRole)
        self.copy.clicked.connect(self._copy)
        self.buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self.heading)
        if note:
            layout.addWidget(plain_label(note, wrap=True))
        layout.addWidget(self.details, 1)
        layout.addWidget(self.buttons)
        self.buttons.button(QDialogButtonBox.StandardButton.Close).setFocus()
        self.resize(640, 420 if len(details) > 500 else 250)

    def _copy(self) -> None:
        QApplication.clipboard().setText(f"{self.heading.text()}\n\n{self.details.toPlainText()}")


def show_failure(parent: QWidget, heading: str, error: BaseException) -> DetailsDialog:
    show_dialog(dialog := DetailsDialog(parent, heading, explain(error)))
    return dialog
