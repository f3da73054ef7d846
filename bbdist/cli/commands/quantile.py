from typing import Any

import click

from bbdist.cli.law_options import length_option, monitoring_option
from bbdist.cli.options import emit, json_option


@click.command("quantile", short_help="Compute a quantile of sup w|B|, without sampling.")
@click.argument("q", type=float, required=False)
@click.option("--gamma", type=float, required=True, help="The weight's exponent, from 0 to 0.5.")
@click.option("--eta", type=float, default=0.0, show_default=True, help="The share trimmed from each end.")
@click.option("--dimension", type=int, default=1, show_default=True, help="The dimension of B, up to 50.")
@click.option("--alpha", type=float, help="In place of Q: the tail probability 1 - Q, however small.")
@length_option
@monitoring_option
@json_option
def command(as_json: bool, **arguments: Any) -> None:
    """Compute the Q-quantile of sup |B(t)|/(t(1 - t))^gamma over eta < t < 1 - eta, without sampling.

    \b
    Examples:
      bbdist quantile 0.95 --gamma 0.25
      bbdist quantile --alpha 1e-20 --gamma 0.5 --eta 0.15 --dimension 3
    """
    from bbdist.exact.critical_value import quantile

    result = quantile(**arguments)
    emit(as_json, result.to_dict(), lambda: f"{result.quantile:.7f}")
