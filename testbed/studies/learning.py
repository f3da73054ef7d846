"""These studies fit and validate predictors with scikit-learn."""

import numpy as np
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Lasso, LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import bbdist

BETA = np.r_[2.0, -1.0, 0.5, np.zeros(7)]
CLASSIFIER = make_pipeline(StandardScaler(), LogisticRegression(C=1.0))


def make_data(rng, n):
    x = rng.normal(size=(n, len(BETA)))
    return x, x @ BETA + rng.normal(size=n)


@bbdist.simulation
def lasso(rng, alpha: float):
    coefficients = Lasso(alpha).fit(*make_data(rng, 40)).coef_
    return {"loss": np.sum((coefficients - BETA) ** 2), "selected": np.count_nonzero(coefficients)}


@bbdist.simulation
def cross_validation(rng):
    x, y = make_data(rng, 60)
    folds = StratifiedKFold(3, shuffle=True, random_state=int(rng.integers(2**32)))
    return -cross_val_score(CLASSIFIER, x, y > 0, cv=folds, scoring="neg_log_loss").mean()


@bbdist.simulation
def forest(rng):
    x, y = make_data(rng, 60)
    model = RandomForestRegressor(n_estimators=8, random_state=rng.integers(2**32)).fit(x[:40], y[:40])
    return {"r2": model.score(x[40:], y[40:]), "importance": model.feature_importances_[0]}
