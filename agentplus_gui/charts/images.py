"""The map and the charts as image files."""

from pathlib import Path

from PySide6.QtCore import QBuffer, QPoint, QRect, QSize
from PySide6.QtGui import QImage, QImageWriter, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QWidget

from solver.formats.atomic import staged_file
from solver.model.problems import InputError, Problem

_PNG_SCALE = 2  # sharp enough for print
_UNSEEN_SIZE = QSize(1100, 420)


def save_image(widget: QWidget, path: str | Path) -> None:
    """Writes a map canvas or a chart as PNG or SVG, as the file's name says. Raises InputError where it cannot."""
    path = Path(path)
    if path.suffix.lower() not in (".png", ".svg"):
        raise InputError(Problem("An image is saved as PNG or SVG.", "End the name in .png or .svg.", file=str(path)))
    data = image_bytes(widget, svg=path.suffix.lower() == ".svg")
    with staged_file(path) as staged:
        staged.write_bytes(data)


def image_bytes(widget: QWidget, *, svg: bool) -> bytes:
    if not widget.isVisible():  # a chart on a tab that was never opened has not been laid out
        widget.resize(_UNSEEN_SIZE)
        widget.grab(QRect(0, 0, 1, 1))
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    if svg:
        drawing = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
        drawing.setOutputDevice(buffer)
        drawing.setSize(widget.size())
        drawing.setViewBox(widget.rect())
        drawing.setResolution(widget.logicalDpiX())
        drawing.setTitle(widget.accessibleName())
        drawing.setDescription("Drawn by Agent+")
        with QPainter(drawing) as painter:
            _paint(widget, painter)
    else:
        image = QImage(widget.size() * _PNG_SCALE, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(_PNG_SCALE)
        with QPainter(image) as painter:
            _paint(widget, painter)
        QImageWriter(buffer, b"png").write(image)
    return bytes(buffer.data().data())


def _paint(widget: QWidget, painter: QPainter) -> None:
    painter.setFont(widget.font())
    if paint := getattr(widget, "paint_image", None):
        paint(painter)
    else:
        QWidget.render(widget, painter, QPoint())
