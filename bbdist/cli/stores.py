"""The commands that read a store, or look after it."""

import sys
from typing import Any

import click

import bbdist
from bbdist.cli import options
from bbdist.cli.options import PATH
from bbdist.cli.output import emit, emit_estimates


@click.command()
@click.argument("stores", type=PATH, nargs=-1, metavar="[STORE]...")
@click.option(
    "--watch", is_flag=True, help="Follow the run to its end. Exit with 1 unless that is 'complete'."
)
@options.scheduler
@options.as_json
def status(stores: tuple[str, ...], watch: bool, as_json: bool, **cluster: Any) -> None:
    """Show how far a run has come, and how it is doing.

    Several stores, or a folder of them, get one line each. So do all of a scheduler's, if no store is named.
    """
    found = bbdist.status(stores[0] if len(stores) == 1 else stores or None, watch=watch, **cluster)
    emit(as_json, found)
    sys.exit(1 if watch and not found.complete else 0)


@click.command()
@click.argument("store", type=PATH)
@click.option("--tail", "-n", type=click.IntRange(1), metavar="N", help="Show only the last N events.")
@options.as_json
def logs(store: str, tail: int | None, as_json: bool) -> None:
    """Show the events and errors of a store's runs."""
    emit(as_json, bbdist.logs(store, tail=tail))


@click.command()
@click.argument("store", type=PATH)
@options.quantiles
@options.statistics
@options.confidence
@click.option("--exact/--no-exact", default=None, help="Whether to compute exact values to compare with.")
@options.cluster
@click.option("--csv", "as_csv", is_flag=True, help="Print the result as CSV.")
@options.full
@options.as_json
def inspect(store: str, as_csv: bool, full: bool, as_json: bool, **arguments: Any) -> None:
    """Show the estimates of a store, finished or not.

    The quantiles, the statistics and the confidence default to those of the config.
    """
    if as_csv and as_json:
        raise click.UsageError("give only one of --csv and --json")
    emit_estimates(as_json, bbdist.inspect(store, **arguments), full=full, as_csv=as_csv)


@click.command()
@click.argument("store", type=PATH)
@click.option("--repair", is_flag=True, help="Compute missing and damaged chunks again.")
@options.allow_code
@options.cluster
@options.quiet
@options.as_json
def verify(store: str, quiet: bool, as_json: bool, **arguments: Any) -> None:
    """Check every chunk of a store.

    The exit status is 1 if any is missing, damaged, or from another run.
    """
    found = bbdist.verify(store, progress=not quiet, **arguments)
    emit(as_json, found)
    sys.exit(0 if found.sound else 1)


@click.command()
@click.argument("store", type=PATH)
@click.option("--yes", "-y", is_flag=True, help="Agree to the deletion without being asked.")
@options.as_json
def trim(store: str, yes: bool, as_json: bool) -> None:
    """Cut a store back to its latest config.

    It says what it would delete, and on a terminal asks whether to go on.
    """
    found = bbdist.trim(store, yes=yes)
    emit(as_json, found)
    if found.trimmed or not found.cases:
        return
    if not as_json and sys.stdin.isatty() and click.confirm("\nDelete them?"):
        bbdist.trim(store, yes=True)
        click.echo("Trimmed.")
    else:
        click.echo("Nothing was deleted; --yes agrees.", err=True)


COMMANDS = status, logs, inspect, verify, trim
