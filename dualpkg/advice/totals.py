"""Rows that sum up the others, and would otherwise pass for sites."""

import functools
import math
import re
import statistics
from collections import defaultdict
from collections.abc import Mapping

STATISTICS = set(
    """total totals subtotal subtotals sum sums mean means average averages avg median overall all
    minimum maximum stdev deviation variance gesamt summe mittelwert durchschnitt moyenne promedio
    suma totale totaal gemiddelde""".split()
)
# What may go with one of those. "Total Creek" and "Mean field" have other words, so they are sites.
QUALIFIERS = set(
    """grand sub general général weighted annual yearly standard std of for the across over per by and
    combined sites plots fields areas regions units stations herds farms locations years seasons""".split()
)
OR_A_NAME = {"min", "max", "sd", "combined", "somme"}
ASIDE = re.compile(r"\(.*\)|\[.*\]|\b(?:per|by) \w+|\b(?:of|for|across|over) (?:all )?\d+(?= )")
YEAR = re.compile(r"\d{4}")
LINKS = {"of", "for", "across", "over"}
AGREEMENT = 0.01  # of a total with its rows, which may have been rounded


@functools.lru_cache(maxsize=1024)
def is_label(name: str) -> bool:
    """Whether it can only head a summary, as "Total (all plots)" and "Avg." do."""
    words = {
        word for word in _words(ASIDE.sub(" ", name.casefold())) or _words(name) if not YEAR.fullmatch(word)
    }
    return bool(words & STATISTICS) and words <= STATISTICS | QUALIFIERS


def suspects(states: Mapping[str, Mapping[int, float]]) -> list[str]:
    """The sites that may be summaries, such as "North total". Each has its states by season."""
    words = {site: _words(site) for site in states}
    named = {site for site in states if STATISTICS.intersection(words[site])}
    first_words = {word for site in states.keys() - named for word in words[site][:1]}
    others = defaultdict(list)
    for site in states.keys() - named:
        for season, state in states[site].items():
            others[season].append(state)
    summaries = {
        season: (sum(each), statistics.fmean(each)) for season, each in others.items() if len(each) > 1
    }

    def reads_as_one(site: str) -> bool:
        first, *rest = words[site]
        if words[site][-1] in STATISTICS:
            return True
        return first in STATISTICS and rest[0] in LINKS | first_words  # as in "Total north", beside "north 1"

    def adds_up(site: str) -> bool:
        return all(
            any(math.isclose(state, summary, rel_tol=AGREEMENT) for summary in summaries.get(season, ()))
            for season, state in states[site].items()
        )

    return [
        site
        for site in states
        if " ".join(words[site]) in OR_A_NAME or (site in named and (reads_as_one(site) or adds_up(site)))
    ]


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())
