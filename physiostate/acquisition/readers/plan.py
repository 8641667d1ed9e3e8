"""Deciding from a table's first rows which columns to read."""

from dataclasses import dataclass

import numpy as np

from physiostate.acquisition.readers import roles
from physiostate.acquisition.readers.cells import numbers
from physiostate.acquisition.readers.names import SIGNALS, Role
from physiostate.acquisition.readers.stamps import TimeColumn
from physiostate.acquisition.readers.table import Table
from physiostate.errors import InputError
from physiostate.recording import Floats


@dataclass(frozen=True)
class Plan:
    """What is read from a table. The waveforms of the ``doubtful`` columns will decide their roles."""

    clock: TimeColumn | None
    named: dict[Role, int]
    doubtful: list[int]

    @property
    def waveforms(self) -> list[int]:
        return [column for kind, column in self.named.items() if kind is not Role.RR] + self.doubtful


def own_plan(table: Table, clocks: list[TimeColumn]) -> Plan:
    clock = clocks[0] if clocks and not clocks[0].counts_rows else None
    found_roles = [_role_in_use(table, column) for column in range(len(table.labels))]
    for found in clocks:
        found_roles[found.column] = Role.TIME
    # A constant or a 0/1 flag beside a signal is no candidate; alone, it is a flat signal.
    unknown = [column for column, role in enumerate(found_roles) if role is Role.UNKNOWN]
    flags = [column for column in unknown if _is_flag(numbers(table.first[column]))]
    for column in flags if len(flags) < len(unknown) else ():
        found_roles[column] = Role.SKIP
    named = roles.named_columns(table.labels, found_roles, table.notes)
    doubtful = [] if Role.RR in named else roles.doubtful_columns(table.labels, found_roles, named)
    if not named and not doubtful:
        roles.refuse_no_signal(table.path, table.labels)
    return Plan(clock, named, doubtful)


def _is_flag(values: Floats) -> bool:
    return np.unique(values[np.isfinite(values)]).size <= 2


def _role_in_use(table: Table, column: int) -> Role:
    """The role by name, unless the column is text, or repeats the latest interval beside every sample."""
    role = table.labels[column].role
    values = numbers(table.first[column])
    if role is Role.RR and len(table.labels) > 1 and values.size > 20:
        sampled = any(label.role in (Role.ECG, Role.PPG, Role.GSR, Role.UNKNOWN) for label in table.labels)
        return Role.SKIP if sampled and np.mean(np.diff(values) == 0) > 0.5 else role
    return role if role in SIGNALS or np.isfinite(values).any() else Role.SKIP


def given_plan(table: Table, clocks: list[TimeColumn], given: list[Role]) -> Plan:
    """A list that is short by just the file's evident clocks and row numbers names the other columns."""
    evident = [clock.column for clock in clocks if Role.TIME not in given or clock.counts_rows]
    others = [column for column in range(len(table.labels)) if column not in evident]
    while len(others) > len(given) and not table.labels[others[-1]].name and _is_blank(table, others[-1]):
        others.pop()
    named = roles.given_columns(table.path, table.labels, given)
    clock = None
    if evident and (len(given) == len(others) or (len(given) < len(others) and evident[0] < len(given))):
        if len(given) < len(others) and any(named.get(kind) in evident for kind in SIGNALS):
            raise InputError(
                f"{table.path}: --columns gives a signal's name to a clock or to row numbers. "
                f"Name all of its {roles.listing(table.labels)} in order."
            )
        if len(given) == len(others):
            named = {role: others[column] for role, column in named.items()}
            clock = clocks[0]
    if Role.TIME in named:
        clock = TimeColumn.of(table, named.pop(Role.TIME))
        if not clock.stamps.size:
            raise InputError(
                f"{table.path}: {roles.title(table.labels, clock.column)} holds no times. Check --columns."
            )
    return Plan(None if clock is None or clock.counts_rows else clock, named, [])


def _is_blank(table: Table, column: int) -> bool:
    return not np.isfinite(numbers(table.first[column])).any()
