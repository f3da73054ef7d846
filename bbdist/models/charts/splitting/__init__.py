"""Rare maxima: the threshold for a given probability, and the probability of a threshold."""

from bbdist.models.charts.splitting.false_alarm import FalseAlarm
from bbdist.models.charts.splitting.model import Splitting

__all__ = ["FalseAlarm", "Splitting"]
