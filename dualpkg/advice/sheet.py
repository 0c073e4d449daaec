"""A survey sheet, checked and laid out by season and site."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.checks import some
from .._support.tables import Verbatim
from . import rows
from .entries import Entry, entries_in
from .files import Source

MOST_SITES = 100_000
MOST_SEASONS = 10_000
MOST_SITE_SEASONS = 10_000_000


@dataclass(frozen=True, eq=False)
class Sheet:
    """The arrays have shape (seasons, sites), and end at the season that is to be advised on."""

    source: Source
    sites: list[Verbatim]
    first: int  # the season of step 0
    states: Array  # NaN where there was no survey
    efforts: Array
    lines: Array  # 0 where there was no row

    @property
    def steps(self) -> int:
        """Those that are past."""
        return len(self.states) - 1

    @property
    def season(self) -> int:
        """The one that is to be advised on."""
        return self.first + self.steps

    def place(self, step: int, site: int) -> str:
        return f"{self.source.unit} {self.lines[step, site]} ({self.sites[site]}, season {self.first + step})"


def read(surveys: Any, horizon: int) -> Sheet:
    """For a plan of so many steps."""
    found = rows.read(surveys)
    source = found.source
    entries = _surveyed_sites(source, entries_in(found))
    _require_no_repeat(source, entries)

    first = min(entries, key=lambda entry: entry.season)
    now = _coming_season(entries)
    from_now = (entry for entry in entries if entry.season >= now)
    _require_within(source, first, min(from_now, key=lambda entry: entry.season), horizon)
    sites = sorted({entry.site for entry in entries}, key=_natural_order)
    shape = now - first.season + 1, len(sites)
    if len(sites) > MOST_SITES or shape[0] > MOST_SEASONS or math.prod(shape) > MOST_SITE_SEASONS:
        raise source.fault(
            f"it has {len(sites):,} sites and {shape[0]:,} seasons. The limits are {MOST_SITES:,} sites, "
            f"{MOST_SEASONS:,} seasons, and {MOST_SITE_SEASONS:,} for their product. Split the sheet."
        )

    states, efforts = np.full((2, *shape), np.nan)
    lines = np.zeros(shape, dtype=int)
    column = {site: i for i, site in enumerate(sites)}
    for entry in entries:
        if entry.season <= now:
            cell = entry.season - first.season, column[entry.site]
            states[cell], efforts[cell], lines[cell] = entry.state, entry.effort, entry.line
    sheet = Sheet(source, list(map(Verbatim, sites)), first.season, states, efforts, lines)
    _settle_efforts(sheet)
    if unseen := [sites[i] for i in np.flatnonzero(np.isnan(states[-1]))]:
        note = "A site with no survey this season is advised as if its state were the one expected"
        source.notes.append(f"{note}: {some(unseen)}.")
    return sheet


def _natural_order(name: str) -> list[tuple[float, str]]:
    """Plot 2 comes before plot 10."""
    runs = ("".join(run) for _, run in itertools.groupby(name.casefold(), str.isdecimal))
    return [(len(run) if run.isdecimal() else math.inf, run) for run in runs]


def _surveyed_sites(source: Source, entries: list[Entry]) -> list[Entry]:
    surveyed = {entry.site for entry in entries if not math.isnan(entry.state)}
    if not surveyed:
        raise source.fault("it holds no survey. Add a row for each site, with its state in the first season.")
    if others := sorted({entry.site for entry in entries} - surveyed):
        source.notes.append(f"There is no advice for a site that was never surveyed: {some(others)}.")
    return [entry for entry in entries if entry.site in surveyed]


def _require_no_repeat(source: Source, entries: list[Entry]) -> None:
    lines: dict[tuple[str, int], int] = {}
    for entry in entries:
        earlier = lines.setdefault((entry.site, entry.season), entry.line)
        if earlier != entry.line:
            raise source.fault(
                f"{entry.site} already has season {entry.season}, on {source.unit} {earlier}. "
                "Keep one of the two, or correct the site or the season.",
                entry.line,
            )


def _coming_season(entries: list[Entry]) -> int:
    """The latest, but for empty rows that were laid out ahead of time."""
    surveyed = (entry.season for entry in entries if not math.isnan(entry.state))
    after_effort = (entry.season + 1 for entry in entries if not math.isnan(entry.effort))
    return min(max(entry.season for entry in entries), max([*surveyed, *after_effort]))


def _require_within(source: Source, first: Entry, latest: Entry, horizon: int) -> None:
    if latest.season - first.season >= horizon:
        raise source.fault(
            f"season {latest.season} is past the plan's horizon. Its K = {horizon} seasons run from "
            f"{first.season} ({source.unit} {first.line}) to {first.season + horizon - 1}. "
            "Correct the season, or raise K and T in the plan.",
            latest.line,
        )


def _settle_efforts(sheet: Sheet) -> None:
    """Leave an effort in every cell. It matters from a site's first survey until the coming season."""
    source = sheet.source
    is_surveyed = ~np.isnan(sheet.states)
    is_unknown = np.isnan(sheet.efforts)
    is_needed = (np.logical_or.accumulate(is_surveyed) & is_unknown)[:-1]

    if len(forgotten := np.argwhere(is_needed & is_surveyed[:-1])):
        step, site = min(forgotten, key=lambda cell: sheet.lines[tuple(cell)])
        raise source.fault(
            f"the effort at {sheet.sites[site]} in season {sheet.first + step} is missing. Write what was "
            f"done, or 0 for nothing. It may be empty only in the latest season, which is {sheet.season} "
            f"({source.unit} {sheet.lines[-1].max()}).",
            sheet.lines[step, site],
        )
    if unvisited := [f"{sheet.sites[i]} in {sheet.first + step}" for step, i in np.argwhere(is_needed)]:
        source.notes.append(
            f"A season with neither a survey nor an effort counts as one of no effort: {some(unvisited)}. "
            "If something was done, add a row with that effort and an empty state."
        )
    if unused := [f"{source.unit} {line}" for line in np.sort(sheet.lines[-1, ~is_unknown[-1]])]:
        source.notes.append(
            f"The efforts given for season {sheet.season} were not used, since the advice is for that "
            f"season: {some(unused)}. Add the next season's rows to move on, or check for a stray comma."
        )
    sheet.efforts[is_unknown] = 0.0
