"""The commands that look into a store, or look after it."""

import sys
from typing import Any

import click

import bbdist
from bbdist.cli.options import (
    PATH,
    allow_code_option,
    cluster_options,
    confidence_option,
    full_option,
    json_option,
    offering,
    quantiles_option,
    quiet_option,
    scheduler_options,
    store_argument,
    surface_options,
    variable_option,
    where_option,
)
from bbdist.cli.output import default_output, emit, emit_result

_KINDS = "distribution, power, frequencies, convergence, sweep, threshold, location, levels, error, cost, fit"


@click.command()
@click.argument("stores", type=PATH, nargs=-1, metavar="[STORE]...")
@click.option(
    "--watch", is_flag=True, help="Follow the run to its end. Exit with 1 unless that is 'complete'."
)
@scheduler_options
@json_option
def status(stores: tuple[str, ...], watch: bool, as_json: bool, **cluster: Any) -> None:
    """Show how far a run has come, and how it is doing.

    Several stores, or a folder of them, get one line each. So do all of a scheduler's, if no store is named.
    """
    found = bbdist.status(stores[0] if len(stores) == 1 else stores or None, watch=watch, **cluster)
    emit(as_json, found.to_dict(), found.__str__)
    sys.exit(1 if watch and not found.complete else 0)


@click.command()
@store_argument
@click.option("--tail", "-n", type=click.IntRange(1), metavar="N", help="Show only the last N events.")
@json_option
def logs(store: str, tail: int | None, as_json: bool) -> None:
    """Show the events and errors of a store's runs."""
    found = bbdist.logs(store, tail=tail)
    emit(as_json, found.to_dict(), found.__str__)


@click.command()
@store_argument
@quantiles_option
@confidence_option
@click.option("--exact/--no-exact", default=None, help="Whether to compute exact values to compare with.")
@cluster_options
@click.option("--csv", "as_csv", is_flag=True, help="Print the result as CSV.")
@full_option
@json_option
def inspect(store: str, as_csv: bool, full: bool, as_json: bool, **options: Any) -> None:
    """Show the estimates of a store, finished or not.

    The quantiles and the confidence default to those of the config.
    """
    if as_csv and as_json:
        raise click.UsageError("give only one of --csv and --json")
    emit_result(bbdist.inspect(store, **options), as_json, as_csv, full=full)


@click.command()
@store_argument
@click.option("--repair", is_flag=True, help="Compute missing and damaged chunks again.")
@allow_code_option
@cluster_options
@quiet_option
@json_option
def verify(store: str, quiet: bool, as_json: bool, **options: Any) -> None:
    """Check every chunk of a store.

    The exit status is 1 if any is missing, damaged, or from another run.
    """
    found = bbdist.verify(store, progress=not quiet, **options)
    emit(as_json, found.to_dict(), found.__str__)
    sys.exit(0 if found.sound else 1)


@click.command()
@store_argument
@click.option(
    "--output",
    "-o",
    type=PATH,
    metavar="FILE",
    help="A .png, .svg or .pdf file.  [default: <store's name>.png]",
)
@click.option(
    "--kind", metavar="KIND", shell_complete=offering(*_KINDS.split(", ")), help=f"One of {_KINDS}."
)
@variable_option
@surface_options(required=False)
@quantiles_option
@where_option
@cluster_options
@json_option
def plot(store: str, output: str | None, as_json: bool, **options: Any) -> None:
    """Draw the picture that suits a store.

    With --over, it shows what `fit` finds: the points, the surfaces and the residuals.
    """
    output = output or default_output(store, ".png")
    bbdist.plot(store, output=output, **options)
    emit(as_json, {"output": output}, lambda: f"Wrote {output}")


@click.command()
@store_argument
@click.option(
    "--output", "-o", type=PATH, metavar="FILE", help="An .html file.  [default: <store's name>.html]"
)
@cluster_options
@json_option
def report(store: str, output: str | None, as_json: bool, **cluster: Any) -> None:
    """Write one self-contained HTML page about a store."""
    output = output or default_output(store, ".html")
    bbdist.report(store, output=output, **cluster)
    emit(as_json, {"output": output}, lambda: f"Wrote {output}")


@click.command()
@store_argument
@click.option("--yes", "-y", is_flag=True, help="Agree to the deletion without being asked.")
@json_option
def trim(store: str, yes: bool, as_json: bool) -> None:
    """Cut a store back to its latest config.

    It says what it would delete, and on a terminal asks whether to go on.
    """
    found = bbdist.trim(store, yes=yes)
    emit(as_json, found.to_dict(), found.__str__)
    if found.trimmed or not found.cases:
        return
    if not as_json and sys.stdin.isatty() and click.confirm("\nDelete them?"):
        bbdist.trim(store, yes=True)
        click.echo("Trimmed.")
    else:
        click.echo("Nothing was deleted; --yes agrees.", err=True)


COMMANDS = status, logs, inspect, verify, trim, plot, report
