import numpy as np
import pandas as pd


def customers(n=240, seed=0):
    """Three kinds of customer, in a table with every kind of column. Also return their kinds."""
    rng = np.random.default_rng(seed)
    kind = rng.choice(3, n, p=[0.5, 0.3, 0.2])
    frame = pd.DataFrame(
        {
            "customer_id": rng.permutation(10 * n)[:n],
            "email": [f"user{i}@example.org" for i in range(n)],
            "joined": pd.date_range("2020-01-01", periods=n).strftime("%Y-%m-%d"),
            "comment": [f"this is what customer {i} had to say" for i in range(n)],
            "country": "NL",
            "age": (np.array([25, 45, 70])[kind] + 2 * rng.normal(size=n)).round(),
            "spend": np.exp(np.array([3, 7, 5])[kind] + 0.4 * rng.normal(size=n)).round(2),
            "plan": np.array(["basic", "gold", "senior"])[kind],
            "complained": rng.random(n) < 0.03,
            "lat": (np.array([52, 48, 41])[kind] + 0.3 * rng.normal(size=n)).round(4),
            "lon": (np.array([5, 2, 12])[kind] + 0.3 * rng.normal(size=n)).round(4),
        }
    )
    frame.loc[::17, "age"] = np.nan
    frame.loc[5::40, "plan"] = None
    return frame, kind


def clustered_rows(found):
    return found._trust.points
