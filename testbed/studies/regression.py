"""These studies fit regressions and time series with statsmodels."""

import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.tsa.arima.model import ARIMA

import bbdist

KNOT = 0.25
FORMULA = "y ~ x + hinge(x) + C(arm)"


@bbdist.simulation
def robust_errors(rng, n: int):
    x = rng.normal(size=n)
    y = 1 + 0.5 * x + np.abs(x) * rng.normal(size=n)
    fit = sm.OLS(y, sm.add_constant(x)).fit(cov_type="HC3")
    low, high = fit.conf_int()[1]
    return {"slope": fit.params[1], "se": fit.bse[1], "covers": low < 0.5 < high}


def hinge(x):
    return np.maximum(x - KNOT, 0)


@bbdist.simulation
def formula(rng, n: int):
    data = pd.DataFrame({"x": rng.normal(size=n), "arm": rng.permutation(np.arange(n) % 3)})
    data["y"] = data.x + rng.normal(size=n)
    fit = smf.ols(FORMULA, data).fit()
    return {"bend": fit.params["hinge(x)"], "p": fit.pvalues["hinge(x)"]}


@bbdist.simulation
def separation(rng, n: int):
    """Small logistic regressions are often separated, and statsmodels then warns."""
    x = rng.normal(size=n)
    y = rng.random(n) < 1 / (1 + np.exp(-4 * x))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = sm.GLM(y.astype(float), sm.add_constant(x), family=sm.families.Binomial()).fit(maxiter=25)
    return {"slope": fit.params[1], "warned": len(caught) > 0, "converged": fit.converged}


@bbdist.simulation
def arima(rng, n: int):
    y = sm.tsa.arma_generate_sample([1, -0.6], [1, 0.3], n, distrvs=rng.standard_normal, burnin=50)
    fit = ARIMA(y, order=(1, 0, 1), trend="n").fit()
    return {"ar": fit.arparams[0], "forecast": fit.forecast(1)[0]}
