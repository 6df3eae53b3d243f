"""A note for sites that are ranked on different days."""

from collections import Counter
from collections.abc import Sequence

from scenario_gen.gaps import count, some
from sweep.planning.setup import MarketSetup
from sweep.study.study import Study

_PERIOD = (".start", ".end", ".file", ".gaps")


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
