"""Carries out what the export dialog asks for."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from agentplus_gui.charts.base import Chart
from agentplus_gui.charts.images import save_image
from agentplus_gui.dialogs.export import ExportDialog, ExportOrder
from agentplus_gui.dialogs.messages import ask, show_dialog, show_failure
from agentplus_gui.document import Document
from agentplus_gui.tasks import TaskBar
from agentplus_gui.text import counted
from agentplus_gui.worker import Report, Stop
from solver.exporting import Export, write_results
from solver.model.problems import InputError


class Exporter(QObject):
    def __init__(
        self, window: QWidget, document: Document, tasks: TaskBar, pictures: Mapping[str, Callable[[], QWidget]]
    ) -> None:
        """`pictures` are the map and the charts, by the names of their files."""
        super().__init__(window)
        self._window, self._document, self._tasks, self._pictures = window, document, tasks, pictures

    def ask(self) -> None:
        dialog = ExportDialog(self._window, self._document)
        dialog.accepted.connect(lambda: self._write_data(dialog.order) if dialog.order else None)
        show_dialog(dialog)

    def _write_data(self, order: ExportOrder) -> None:
        unit = self._document.distance_unit

        def write(progress: Report, stop: Stop) -> Export:
            if order.result is None or not order.formats:
                return Export(order.folder, (), ())
            return write_results(
                order.result,
                order.folder,
                formats=order.formats,
                selection=order.selection,
                unit=unit,
                crs=order.crs,
                progress=progress,
                stop=stop,
            )

        images = [(name, suffix) for name in self._pictures for suffix in order.images]
        self._tasks.run(
            "Exporting", write, partial(self._write_images, images), "It could not be exported", writes=True
        )

    def _write_images(self, images: list[tuple[str, str]], export: Export) -> None:
        """Widgets draw only on the window's thread, so the event loop gets a turn between one image and the next."""
        if not images:
            self._tell(export)
            return
        name, suffix = images[0]
        picture, path = self._pictures[name](), export.folder / f"{name}.{suffix}"
        if not (isinstance(picture, Chart) and picture.is_empty):
            try:
                save_image(picture, path)
            except InputError as error:
                show_failure(self._window, "An image could not be exported", error)
                return
            export = Export(export.folder, (*export.files, path), export.notes)
        QTimer.singleShot(0, self, partial(self._write_images, images[1:], export))

    def _tell(self, export: Export) -> None:
        done = f"Exported {counted(len(export.files), 'file')}"
        self._document.message.emit(f"{done} to {export.folder}")
        answers = {"Show the &Folder": partial(_show_in_file_manager, export.folder)}
        ask(self._window, done, "\n\n".join([str(export.folder), *export.notes]), answers, cancel="&Close")


def _show_in_file_manager(folder: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder)))
