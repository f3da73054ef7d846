"""The commands that read a store, or look after it."""

import sys
from typing import Any

import click

import bbdist
from bbdist.cli import options
from bbdist.cli.options import PATH, offering
from bbdist.cli.output import default_output, emit, emit_estimates, emit_with_warnings

_KINDS = "distribution, power, frequencies, convergence, sweep, threshold, location, levels, error, cost, fit"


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
@options.confidence
@click.option("--exact/--no-exact", default=None, help="Whether to compute exact values to compare with.")
@options.cluster
@click.option("--csv", "as_csv", is_flag=True, help="Print the result as CSV.")
@options.full
@options.as_json
def inspect(store: str, as_csv: bool, full: bool, as_json: bool, **arguments: Any) -> None:
    """Show the estimates of a store, finished or not.

    The quantiles and the confidence default to those of the config.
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
@options.output("A .png, .svg or .pdf", ".png")
@click.option(
    "--kind", metavar="KIND", shell_complete=offering(*_KINDS.split(", ")), help=f"One of {_KINDS}."
)
@options.variable
@options.surface(required=False)
@options.quantiles
@options.where
@options.cluster
@options.as_json
def plot(store: str, output: str | None, as_json: bool, **arguments: Any) -> None:
    """Draw the picture that suits a store.

    With --over, it shows what `fit` finds: the points, the surfaces and the residuals.
    """
    output = output or default_output(store, ".png")
    bbdist.plot(store, output=output, **arguments)
    emit(as_json, {"output": output}, f"Wrote {output}")


@click.command()
@click.argument("store", type=PATH)
@options.output("An .html", ".html")
@options.cluster
@options.as_json
def report(store: str, output: str | None, as_json: bool, **cluster: Any) -> None:
    """Write one self-contained HTML page about a store."""
    output = output or default_output(store, ".html")
    bbdist.report(store, output=output, **cluster)
    emit(as_json, {"output": output}, f"Wrote {output}")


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


@click.command(context_settings={"ignore_unknown_options": True, "show_default": True})  # X may be negative.
@click.argument("source", type=PATH)
@click.argument("values", nargs=-1, required=True, metavar="X...")
@options.variable
@options.where
@click.option("--tail", type=click.Choice(["upper", "lower"]), default="upper", help="P(≥ X) or P(≤ X).")
@options.confidence
@options.cluster
@options.as_json
def pvalue(source: str, values: tuple[str, ...], as_json: bool, **arguments: Any) -> None:
    """Give the p-value of an observed statistic.

    SOURCE is a store, or a file that `export` wrote. Ties count. Beyond the samples, the answer is a bound.

    \b
    Example:
      bbdist pvalue table.json -2.91 --where n=80 --tail lower
    """
    for word in (source, *values):
        if word.startswith("--"):
            raise click.NoSuchOption(word)
    x = [click.FLOAT(value.replace("−", "-")) for value in values]
    emit_with_warnings(as_json, bbdist.pvalue(source, x[0] if len(x) == 1 else x, **arguments))


@click.command()
@click.argument("store", type=PATH)
@options.surface(required=True)
@options.quantiles
@options.variable
@options.where
@options.confidence
@options.cluster
@options.as_json
def fit(store: str, as_json: bool, **arguments: Any) -> None:
    """Fit response surfaces to a sweep, and give their limits.

    Each quantile is regressed on 1 and n^-power. `bbdist plot` draws the result, given the same options.
    """
    emit_with_warnings(as_json, bbdist.fit(store, **arguments))


@click.command()
@click.argument("store", type=PATH)
@options.output("A .json, .json.gz, .csv, .md or .tex", ".json")
@options.surface(required=False)
@click.option(
    "--variable", multiple=True, metavar="NAME", help="A variable; may be repeated.  [default: all]"
)
@options.where
@options.quantiles
@options.confidence
@options.cluster
@options.as_json
def export(store: str, output: str | None, as_json: bool, **arguments: Any) -> None:
    """Write a store's laws as one small file.

    `pvalue` reads a JSON file in place of the store. The other formats are tables of critical values.
    """
    emit_with_warnings(as_json, bbdist.export(store, output or default_output(store, ".json"), **arguments))


COMMANDS = status, logs, inspect, verify, trim, plot, report, pvalue, fit, export
