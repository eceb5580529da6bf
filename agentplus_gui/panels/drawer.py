"""The tabs under the map. There are too many for one row, so they come in groups."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QButtonGroup, QFrame, QHBoxLayout, QTabWidget, QToolButton, QWidget

from agentplus_gui import theme
from agentplus_gui.text import plain_tip


class Drawer(QTabWidget):
    opened = Signal()  # a page has been asked for, so the drawer should be in view

    def __init__(self) -> None:
        super().__init__()
        self.setDocumentMode(False)
        self.pages: dict[str, QWidget] = {}
        self.groups: dict[str, QToolButton] = {}
        self._group_of: dict[str, str] = {}
        self._last_in: dict[str, str] = {}
        self._switches = QButtonGroup(self)
        self._switches.buttonClicked.connect(self._group_clicked)
        corner = QFrame()
        corner.setProperty("role", "switch")
        self._corner = QHBoxLayout(corner)
        self._corner.setContentsMargins(5, 2, 11, 3)
        self._corner.setSpacing(1)
        self.setCornerWidget(corner, Qt.Corner.TopLeftCorner)
        self.currentChanged.connect(self._note_current)

    def add_group(self, title: str, icon: str, pages: dict[str, tuple[str, QWidget, str]]) -> None:
        """`pages` gives for each key a title, a widget and a tooltip."""
        switch = QToolButton(text=title, checkable=True, toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        switch.setIcon(theme.icon(icon))
        self.groups[title] = switch
        self._switches.addButton(switch)
        self._corner.addWidget(switch)
        self._last_in[title] = next(iter(pages))
        for key, (name, page, tip) in pages.items():
            self.pages[key], self._group_of[key] = page, title
            self.setTabToolTip(self.addTab(page, name), plain_tip(tip))

    @property
    def current(self) -> str:
        return list(self.pages)[self.currentIndex()]

    def turn_to(self, key: str) -> None:
        """Without opening a drawer that the user has shut."""
        group, last = self._group_of[key], dict(self._last_in)
        self.setTabVisible(self.indexOf(self.pages[key]), True)
        self.setCurrentWidget(self.pages[key])
        for place, other in enumerate(self.pages):
            self.setTabVisible(place, self._group_of[other] == group)
        self.setCurrentWidget(self.pages[key])
        self._last_in = last | {group: key}
        self.groups[group].setChecked(True)

    def show_page(self, key: str) -> None:
        self.turn_to(key)
        self.opened.emit()

    def last_page_of(self, group: str) -> str:
        return self._last_in[group]

    def _group_clicked(self, switch: QToolButton) -> None:
        self.show_page(self._last_in[next(title for title, button in self.groups.items() if button is switch)])

    def _note_current(self) -> None:
        self._last_in[self._group_of[self.current]] = self.current
