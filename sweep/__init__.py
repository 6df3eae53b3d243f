"""Which battery, bid which way, earns what on a market, and how sure is that?

The names listed here are the public API. Each is imported when it is first used.

Their examples run in an empty folder, after this one:

>>> import sweep
>>> study = sweep.init("basic", "example")  # writes a study and made-up prices
>>> run = sweep.run(study, workers=1, overrides={"scenarios.paths": 4})
>>> run.axes
['forecast', 'duration_h', 'energy_cost_per_kwh']
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep.study.shadowing import check_packages as _check_packages

if TYPE_CHECKING:
    from sweep.analysis.cashflow import cashflow as cashflow
    from sweep.analysis.choosing import choices as choices
    from sweep.analysis.comparison import compare as compare
    from sweep.analysis.frontier import frontier as frontier
    from sweep.analysis.ranking import rank as rank
    from sweep.analysis.sensitivity import effects as effects
    from sweep.analysis.sensitivity import sensitivity as sensitivity
    from sweep.analysis.turning import turning_points as turning_points
    from sweep.committee.benchmarking import benchmark as benchmark
    from sweep.committee.bridging import bridge as bridge
    from sweep.committee.combining import portfolio as portfolio
    from sweep.committee.excel.book import workbook as workbook
    from sweep.committee.seeking import seek as seek
    from sweep.examples.scaffold import demo as demo
    from sweep.examples.scaffold import init as init
    from sweep.launch.deploy import kubernetes_manifest as kubernetes_manifest
    from sweep.launch.deploy import slurm_script as slurm_script
    from sweep.launch.start import resume as resume
    from sweep.launch.start import run as run
    from sweep.planning.check import check as check
    from sweep.planning.inspection import inspect as inspect
    from sweep.reporting import report as report
    from sweep.runs.exporting import export as export
    from sweep.runs.replay import scenarios as scenarios
    from sweep.runs.run import Run as Run
    from sweep.runs.run import open_run as open_run
    from sweep.search.best import best as best
    from sweep.study.errors import InputError as InputError
    from sweep.study.errors import RunError as RunError
    from sweep.validation import validate as validate
    from sweep.worker.gate import Gate as Gate
    from sweep.worker.gate import Orders as Orders

__version__ = "0.3.0"

_check_packages()

_HOMES = {
    "Gate": "worker.gate",
    "InputError": "study.errors",
    "Orders": "worker.gate",
    "Run": "runs.run",
    "RunError": "study.errors",
    "benchmark": "committee.benchmarking",
    "best": "search.best",
    "bridge": "committee.bridging",
    "cashflow": "analysis.cashflow",
    "check": "planning.check",
    "choices": "analysis.choosing",
    "compare": "analysis.comparison",
    "demo": "examples.scaffold",
    "effects": "analysis.sensitivity",
    "export": "runs.exporting",
    "frontier": "analysis.frontier",
    "init": "examples.scaffold",
    "inspect": "planning.inspection",
    "kubernetes_manifest": "launch.deploy",
    "open_run": "runs.run",
    "portfolio": "committee.combining",
    "rank": "analysis.ranking",
    "report": "reporting",
    "resume": "launch.start",
    "run": "launch.start",
    "scenarios": "runs.replay",
    "seek": "committee.seeking",
    "sensitivity": "analysis.sensitivity",
    "slurm_script": "launch.deploy",
    "turning_points": "analysis.turning",
    "validate": "validation",
    "workbook": "committee.excel.book",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(import_module(f"sweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
