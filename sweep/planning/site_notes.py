"""The notes of a study with many sets of prices, such as one for each site."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from scenario_gen.gaps import count, some
from sweep.planning.setup import MarketSetup
from sweep.study.study import Study

_PERIOD = (".start", ".end", ".file", ".gaps")
_MOST_ALIKE = 3


def gathered(each_set: Iterable[Sequence[str]]) -> list[str]:
    """The notes of all sets of prices. Where many differ only in their figures, the first's."""
    kinds: dict[tuple[str, ...], dict[str, int]] = {}
    for number, notes in enumerate(each_set):
        for note in notes:
            opening = re.findall(r"[^\W\d]+", re.sub(r"\(column .*?\)", "", note))[:8]
            kinds.setdefault(tuple(opening), {}).setdefault(note, number)
    found: list[str] = []
    for alike in kinds.values():
        if len(sets := set(alike.values())) <= _MOST_ALIKE:
            found += alike
        else:
            found += [note for note, number in alike.items() if number == min(sets)]
            found[-1] += " Other sites or sets of prices have a like note, with their own figures."
    return found


def unequal_days(study: Study, setups: Sequence[MarketSetup]) -> list[str]:
    varied = {name for name in study.columns if name.startswith("prices.")}
    if "prices.day_ahead.node" not in varied or any(name.endswith(_PERIOD) for name in varied):
        return []
    histories = {own.case.prices.day_ahead.node: own.inputs.history for own in setups}
    days = {node: own.calendar.dates[own.first_day :].tobytes() for node, own in histories.items()}
    usual = Counter(days.values()).most_common(1)[0][0]
    lengths = {node: len(own.calendar) - own.first_day for node, own in histories.items()}
    odd = [f"{node} ({count(lengths[node], 'day')})" for node in days if days[node] != usual]
    if not odd:
        return []
    most = next(lengths[node] for node in days if days[node] == usual)
    return [
        f"Most sites are valued on the same {count(most, 'day')}, but not {some(odd)}. Their "
        "annual figures rest on other days, which may move their rank."
    ]
