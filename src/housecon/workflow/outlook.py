"""The forecast that ``run`` makes."""

from dataclasses import replace

from housecon.data.dataset import Vintage
from housecon.errors import HouseconError
from housecon.findings import Finding
from housecon.workflow.forecast import Forecast, forecast

MODEL, HORIZON, ORIGINS = "current/prices", 8, "2010:"
"""The model was chosen on data to 2009, so origins from 2010 are a fair test of it."""


def outlook(vintage: Vintage, horizon: int, origins: str, draws: int | None = None) -> Forecast:
    """Forecast with a track record from past origins. If those fail, forecast from the end of the data alone."""
    try:
        return forecast(MODEL, vintage, horizon=horizon, origins=origins, draws=draws)
    except HouseconError as error:
        why = Finding(f"There is no track record, as past origins failed. {' '.join(str(error).split())}")
    tables = forecast(MODEL, vintage, horizon=horizon, draws=draws)._tables
    return Forecast(replace(tables, findings=[why, *tables.findings]))
