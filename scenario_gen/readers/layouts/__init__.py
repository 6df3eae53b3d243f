"""The publishers whose files are recognised. A new layout is a module and a line here."""

from scenario_gen.readers.layouts import (
    aemo,
    caiso,
    energy_charts,
    entsoe,
    ercot,
    esios,
    gridstatus,
    miso,
    nordpool,
    nyiso,
    omie,
    pjm,
    pvgis,
    smard,
)

LAYOUTS = (
    aemo.PRICE_AND_DEMAND,
    caiso.OASIS,
    energy_charts.EXPORT,
    entsoe.NEW,
    entsoe.OLD,
    ercot.SETTLEMENT_POINTS,
    esios.INDICATOR,
    gridstatus.EXPORT,
    miso.LMP_REPORT,
    nordpool.DATA_PORTAL,
    nordpool.ELSPOT,
    nyiso.LBMP,
    omie.DAY_AHEAD,
    omie.INTRADAY,
    omie.DAILY_REPORT,
    pjm.DATA_MINER,
    pvgis.HOURLY,
    smard.EXPORT,
)
