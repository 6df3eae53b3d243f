"""The made-up outlook and warranty of the `lifetime` example."""

import numpy as np
import polars as pl


def files(prices: pl.DataFrame) -> dict[str, pl.DataFrame]:
    outlook = {"year": [2027, 2032, 2040], "price": [1.0, 0.95, 0.9], "spread": [1.0, 1.3, 1.2]}
    age = np.arange(21)
    warranty = {
        f"{cycles} cycles a year": (1 - 0.02 * np.sqrt(age) - 4e-5 * cycles * age).round(3)
        for cycles in (180, 365, 730)
    }
    return {
        "outlook.csv": pl.DataFrame(outlook),
        "warranty.csv": pl.DataFrame({"year": age, **warranty}),
    }
