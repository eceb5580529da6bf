"""A form for every setting of the scenario."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QCheckBox, QFormLayout, QFrame, QLabel, QLineEdit, QScrollArea, QWidget

from agentplus_gui.document import Document
from agentplus_gui.fields import ChoiceField, ClockField, NumberField
from agentplus_gui.text import plain_label, plain_tip
from solver.formats.cells import format_list, parse_list
from solver.model.limits import MAX_MONEY, MAX_THREADS
from solver.model.settings import DAYS


@dataclass(frozen=True)
class _Setting:
    name: str  # of the Settings field; "name" is the scenario's own
    label: str
    field: QWidget
    tip: str
    scale: float = 1  # 100 for a fraction that is shown in per cent


def _optional(field: NumberField, unset: str) -> NumberField:
    """Its least value stands for None."""
    field.setSpecialValueText(unset)
    return field


def _groups() -> dict[str, list[_Setting]]:
    def dollars(unit: str) -> NumberField:
        return NumberField(0, MAX_MONEY, unit=unit, decimals=2)

    return {
        "": [_Setting("name", "Name", QLineEdit(), "What this scenario is called, in the window and in reports.")],
        "Time": [
            _Setting("start", "Start", ClockField(), "The horizon begins: no vehicle moves before this."),
            _Setting(
                "end", "End", ClockField(), "Every vehicle is back by this. After midnight, write 25:30 for 01:30."
            ),
            _Setting(
                "step_s",
                "Time step",
                NumberField(1, 86_400, unit="s", step=10),
                "Pickups and drop-offs begin on this grid, and road capacity is counted in it. Longer solves faster.",
            ),
        ],
        "Service": [
            _Setting(
                "max_wait_min",
                "Longest wait",
                NumberField(0, 10_080, unit="min", decimals=2),
                "How long after the time to leave a pickup may begin.",
            ),
            _Setting(
                "max_detour",
                "Longest ride",
                NumberField(1, 1000, unit="× direct", decimals=2, step=0.1),
                "The detour allowed: a drop-off is due after the longest wait, one stop, and this many times the "
                "direct drive.",
            ),
            _Setting(
                "stop_s",
                "Time at a stop",
                NumberField(0, 86_400, unit="s", step=10),
                "What each pickup and each drop-off takes. It may be 0.",
            ),
        ],
        "Costs": [
            _Setting(
                "driving_per_hour",
                "Driving",
                dollars("$/h"),
                "The cost of a vehicle that drives or makes a stop. A fleet row may give its own.",
            ),
            _Setting(
                "waiting_per_hour",
                "Waiting",
                dollars("$/h"),
                "The cost of a vehicle that stands, unless it is parked empty. At most the cost of driving.",
            ),
            _Setting(
                "unserved_penalty",
                "Unserved person",
                dollars("$"),
                "The penalty for each person left unserved. Nobody is served at a greater cost than this.",
            ),
            _Setting(
                "initial_price",
                "Starting price",
                dollars("$"),
                "The price of each trip at which the search begins. It affects the search, not the best plan.",
            ),
        ],
        "Parking": [
            _Setting(
                "parking_at_depots",
                "At depots",
                QCheckBox("Free"),
                "An empty vehicle waits for free at every start and end node of the fleet.",
            ),
            _Setting(
                "parking_nodes",
                "Other nodes",
                QLineEdit(placeholderText="none"),
                "More nodes where an empty vehicle waits for free: ids between semicolons. "
                "The map's parking tool adds them too.",
            ),
        ],
        "Roads": [
            _Setting(
                "fleet_share",
                "Share of capacity",
                NumberField(0, 100, unit="%", decimals=2, step=5),
                "The part of each road's capacity that this fleet may use.",
                scale=100,
            ),
            _Setting(
                "link_times",
                "Link times",
                ChoiceField({"exact": "Exact", "whole_steps": "Whole steps"}),
                "Exact keeps each road's time in seconds. Whole steps rounds it to the time step, as the paper does.",
            ),
            _Setting(
                "day",
                "Day",
                ChoiceField({day: day.title() for day in DAYS}),
                "Picks the speeds and capacities by period, where the network has them.",
            ),
        ],
        "Solver": [
            _Setting(
                "time_limit_s",
                "Time limit",
                _optional(NumberField(0, 10**6, unit="s", decimals=1, step=10), "Automatic"),
                "At 0, the solver does an amount of work that suits the size of the scenario.",
            ),
            _Setting(
                "gap",
                "Stop at gap",
                _optional(NumberField(0, 10**4, unit="%", decimals=3, step=0.5), "Automatic"),
                "End as soon as the plan is proved to be within this share of its operating cost of the best possible.",
                scale=100,
            ),
            _Setting(
                "threads",
                "Threads",
                _optional(NumberField(0, MAX_THREADS), "All cores"),
                "How many processor cores to use. At 0, all of them.",
            ),
            _Setting(
                "seed",
                "Seed",
                NumberField(0, 2**32 - 1),
                "Starts the search's random choices. With no time limit, solving from scratch with the same seed "
                "and threads gives the same plan.",
            ),
            _Setting(
                "price_rule",
                "Price rule",
                ChoiceField({"smoothed": "Smoothed", "subgradient": "Subgradient"}),
                "How prices are updated. Subgradient is the paper's rule, and is slower to settle.",
            ),
        ],
    }


class SettingsForm(QScrollArea):
    def __init__(self, document: Document) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._document = document
        self._settings: list[_Setting] = []
        self._errors: dict[str, QLabel] = {}
        self._form = QFormLayout(page := QWidget())
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._form.setVerticalSpacing(4)
        for title, settings in _groups().items():
            if title:
                heading = plain_label(title, "heading")
                heading.setContentsMargins(0, 8, 0, 0)
                self._form.addRow(heading)
            for setting in settings:
                self._add(setting)
                self._errors[setting.name] = plain_label(role="error", wrap=True)
                self._form.addRow(self._errors[setting.name])
        self.fields = {setting.name: setting.field for setting in self._settings}
        self.setWidget(page)
        self.setMinimumWidth(page.minimumSizeHint().width() + self.verticalScrollBar().sizeHint().width())
        document.scenario_changed.connect(self._show_values)
        document.problems_changed.connect(self._show_problems)
        self._show_values()
        self._show_problems()

    def go_to(self, name: str | None) -> None:
        field = self.fields.get(name or "", self.fields["start"])
        field.setFocus(Qt.FocusReason.TabFocusReason)
        self.ensureWidgetVisible(field)

    def _add(self, setting: _Setting) -> None:
        label, field = plain_label(setting.label), setting.field
        label.setBuddy(field)
        field.setAccessibleName(setting.label)
        for widget in (label, field):
            widget.setToolTip(plain_tip(setting.tip))
        self._form.addRow(label, field)
        self._settings.append(setting)
        apply = partial(self._apply, setting)
        if isinstance(field, NumberField):
            field.valueChanged.connect(apply)
        elif isinstance(field, ChoiceField):
            field.currentIndexChanged.connect(apply)
        elif isinstance(field, QCheckBox):
            field.toggled.connect(apply)
        elif isinstance(field, QLineEdit):
            field.setMaxLength(2**24)
            field.editingFinished.connect(apply)

    def _apply(self, setting: _Setting, *_: object) -> None:
        scenario, value = self._document.scenario, _value_of(setting)
        if scenario is None:
            return
        if setting.name == "name":
            self._document.edit("rename the scenario", replace(scenario, name=value))
        else:
            settings = replace(scenario.settings, **{setting.name: value})
            self._document.edit(f"change “{setting.label}”", replace(scenario, settings=settings))

    def _show_values(self) -> None:
        scenario = self._document.scenario
        if scenario is None:
            return
        for setting in self._settings:
            field, value = (
                setting.field,
                getattr(scenario if setting.name == "name" else scenario.settings, setting.name),
            )
            with QSignalBlocker(field):
                if isinstance(field, NumberField):
                    field.setValue(field.minimum() if value is None else value * setting.scale)
                elif isinstance(field, ChoiceField):
                    field.setCurrentIndex(field.findData(value))
                elif isinstance(field, QCheckBox):
                    field.setChecked(value)
                elif isinstance(field, QLineEdit) and value != _value_of(setting):
                    field.setText(value if isinstance(value, str) else format_list(value))
                    field.setCursorPosition(0)

    def _show_problems(self) -> None:
        problems = {
            problem.column: f"{problem.cause} {problem.cure}"
            for problem in self._document.problems
            if problem.table == "settings" and problem.severity == "error"
        }
        for name, label in self._errors.items():
            label.setText(problems.get(name, ""))
            self._form.setRowVisible(label, name in problems)


def _value_of(setting: _Setting) -> Any:
    field = setting.field
    if isinstance(field, NumberField):
        if field.specialValueText() and field.value() == field.minimum():
            return None
        return round(field.value() / setting.scale, 10) if field.decimals() else round(field.value())
    if isinstance(field, ChoiceField):
        return field.currentData()
    if isinstance(field, QCheckBox):
        return field.isChecked()
    assert isinstance(field, QLineEdit)
    return parse_list(field.text()) if setting.name == "parking_nodes" else field.text().strip()
