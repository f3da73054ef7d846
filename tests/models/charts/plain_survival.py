"""The survival chart straight from its definition, for all paths at once."""

import numpy as np


def survival_maxima(chart, count, rng):
    arrivals = rng.poisson(chart.arrival_rate * chart.horizon, count)
    size = count, arrivals.max()
    entries = np.where(
        np.arange(size[1]) < arrivals[:, None], rng.uniform(0, chart.horizon, size), chart.horizon
    )
    shares = np.array(chart.shares or [1] * len(chart.risks))
    risks = rng.choice(chart.risks, size, p=shares / shares.sum())
    lifetimes = chart.scale * rng.weibull(chart.shape, size) / risks ** (1 / chart.shape)
    stays = np.minimum(lifetimes, np.minimum(chart.follow_up or np.inf, chart.horizon - entries))
    failures = np.sort(np.where(stays == lifetimes, entries + lifetimes, np.inf))
    times = np.minimum(np.pad(failures, ((0, 0), (0, 1)), constant_values=np.inf), chart.horizon)
    ages = np.clip(times[:, :, None] - entries[:, None], 0, stays[:, None])
    hazard = (risks[:, None] * (ages / chart.scale) ** chart.shape).sum(axis=2)
    # K just before and just after each time.
    failed = np.stack(
        [(failures[:, None] < times[:, :, None]), (failures[:, None] <= times[:, :, None])], 2
    ).sum(3)
    k = (np.log(chart.hazard_ratio) * failed - (chart.hazard_ratio - 1) * hazard[:, :, None]).reshape(
        count, -1
    )
    return (k - np.minimum.accumulate(np.minimum(k, 0), axis=1)).max(axis=1)
