"""These studies resample data frames with pandas."""

from pathlib import Path

import numpy as np
import pandas as pd

import bbdist

HERE = Path(__file__).parent
PILOT = pd.read_csv(HERE / "data" / "pilot.csv")


@bbdist.simulation
def cluster_means(rng, clusters: int):
    frame = pd.DataFrame({"school": np.repeat([f"school {i}" for i in range(clusters)], 5)})
    frame["score"] = np.repeat(rng.normal(size=clusters), 5) + rng.normal(size=len(frame))
    summary = frame.groupby("school").score.agg(["mean", "var"])
    return {"between": summary["mean"].var(), "within": summary["var"].mean()}


@bbdist.simulation
def csv_bootstrap(rng, path: str):
    trial = pd.read_csv(path)
    means = trial.sample(frac=1, replace=True, random_state=rng).groupby("arm").y.mean()
    return means["drug"] - means["placebo"]


@bbdist.simulation
def pilot_power(rng, n: int):
    drawn = PILOT.groupby("arm").sample(n, replace=True, random_state=rng).groupby("arm").y
    z = drawn.mean().diff().iloc[-1] / np.sqrt(drawn.var().sum() / n)
    return {"z": z, "reject": abs(z) > 1.96}


@bbdist.simulation
def pooled_sites(rng, folder: str):
    sites = pd.concat(map(pd.read_csv, sorted(Path(folder).glob("*.csv"))))
    return sites.y.sample(20, random_state=rng).mean()
