"""The commands that start, continue and stop runs."""

import shlex
from typing import Any

import click

import bbdist
from bbdist.cli.options import (
    accept_change_option,
    cluster_options,
    config_options,
    json_option,
    quiet_option,
    scheduler_options,
    store_argument,
)
from bbdist.cli.output import emit, emit_result
from bbdist.reporting.text import json_text, one_line


@click.command()
@click.argument("path", default="experiment.yaml")
@json_option
def init(path: str, as_json: bool) -> None:
    """Write a commented config to start from."""
    written = str(bbdist.init(path))
    emit(
        as_json, {"path": written}, lambda: f"Wrote {written}. Run it with: bbdist run {shlex.quote(written)}"
    )


@click.command()
@json_option
def schema(as_json: bool) -> None:
    """Print the config's JSON Schema, for editors."""
    click.echo(json_text(bbdist.schema()))


@click.command()
@click.argument("config")
@config_options
@cluster_options
@click.option(
    "--dry-run", is_flag=True, help="Show the cases, chunks, disk space and time, and write nothing."
)
@click.option("--part", metavar="I/N", help="Compute one of N shares, without a scheduler: for array jobs.")
@accept_change_option
@quiet_option
@json_option
def run(config: str, dry_run: bool, part: str | None, quiet: bool, as_json: bool, **options: Any) -> None:
    """Run an experiment, or continue it.

    Only what its store does not hold yet is computed.
    """
    if dry_run:
        forecast = bbdist.run(config, dry_run=True, part=part, **options)
        emit(as_json, forecast.to_dict(), forecast.__str__)
    elif part is not None:
        status = bbdist.run(config, part=part, progress=not quiet, **options)
        emit(as_json, status.to_dict(), status.headline)
    else:
        emit_result(bbdist.run(config, progress=not quiet, **options), as_json)


@click.command()
@store_argument
@cluster_options
@accept_change_option
@quiet_option
@json_option
def resume(store: str, quiet: bool, as_json: bool, **options: Any) -> None:
    """Finish the run in a store, without its config."""
    emit_result(bbdist.resume(store, progress=not quiet, **options), as_json)


@click.command()
@click.argument("config")
@config_options
@scheduler_options
@accept_change_option
@json_option
def submit(config: str, as_json: bool, **options: Any) -> None:
    """Hand an experiment to a cluster, and return.

    The cluster carries on with the pilot, the sampling and the reduction.
    """
    found = bbdist.submit(config, **options)
    text = (
        f"Submitted {one_line(found.name)}. Follow it with: bbdist status --watch {shlex.quote(found.store)}"
    )
    emit(as_json, found.to_dict(), lambda: text)


@click.command()
@store_argument
@scheduler_options
@json_option
def cancel(store: str, as_json: bool, **cluster: Any) -> None:
    """Stop the runs on a store. What they have finished is kept."""
    found = bbdist.cancel(store, **cluster)
    emit(as_json, found.to_dict(), found.__str__)


COMMANDS = init, schema, run, resume, submit, cancel
