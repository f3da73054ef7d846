from typing import Any

import click

from bbdist.cli.law_options import length_option, monitoring_option
from bbdist.cli.options import emit, json_option, list_option


@click.command("table", short_help="Print a table of critical values, without sampling.")
@list_option("--gamma", help="The weight's exponents.  [default: 0,0.15,0.25,0.35,0.45,0.49]")
@list_option("--eta", help="The shares trimmed from each end.  [default: 0]")
@list_option("--dimension", kind=click.INT, help="The dimensions of B.  [default: 1]")
@list_option("--quantile", "--q", "-q", "q", help="The levels q.  [default: 0.9,0.95,0.99]")
@list_option("--alpha", help="In place of q: the tail probabilities 1 - q, however small.")
@length_option
@monitoring_option
@click.option(
    "--format",
    type=click.Choice(["text", "csv", "markdown", "latex", "json"], case_sensitive=False),
    help="[default: text]",
)
@click.option("--digits", type=click.IntRange(0, 7), help="The decimals shown.  [default: 4; 7 in CSV]")
@json_option
def command(as_json: bool, format: str | None, digits: int | None, **arguments: Any) -> None:
    """Print quantiles of sup |B(t)|/(t(1 - t))^gamma for all combinations of the lists.

    A list is separated by commas, or given by repeating its option.

    \b
    Example:
      bbdist table --gamma 0,0.25,0.45 --eta 0 --eta 0.1 --quantile 0.95,0.99 --format latex
    """
    if as_json and format not in (None, "json"):
        raise click.UsageError(f"give either --json or --format {format}, not both")
    from bbdist.reporting.critical_values import table

    result = table(**{name: value for name, value in arguments.items() if value is not None})
    emit(
        as_json or format == "json", result.to_dict(), lambda: result.render(format or "text", digits=digits)
    )
