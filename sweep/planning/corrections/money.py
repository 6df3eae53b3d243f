"""The corrections to finance. None needs a new solve."""

from scenario_gen.market import Market
from sweep.planning.corrections.mark import Mark
from sweep.study.schema import Case


def finance_marks(case: Case, history: Market) -> list[Mark]:
    storage, escalated = case.storage, case.finance and case.finance.price_escalation_per_year
    fees = case.grid and (case.grid.export_fee_per_mwh or case.grid.import_fee_per_mwh)
    wear = storage.wear_cost_per_mwh and storage.wear_cost_paid
    charged = fees or wear or storage.holding_cost_per_mwh_h or storage.depreciation_cost_per_kwh
    return [Mark("the escalation of wear and fees", "0.2", escalated and charged, False)]
