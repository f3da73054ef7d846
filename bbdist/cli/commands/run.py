from typing import Any

import click

import bbdist
from bbdist.cli.options import emit, json_option
from bbdist.cli.pipeline_options import cluster_options, config_options, emit_result, quiet_option


@click.command("run")
@click.argument("config")
@config_options
@cluster_options
@click.option(
    "--dry-run", is_flag=True, help="Show the cases, chunks, disk space and time, and write nothing."
)
@click.option("--part", metavar="I/N", help="Compute one of N shares, without a scheduler: for array jobs.")
@quiet_option
@json_option
def command(config: str, dry_run: bool, part: str | None, quiet: bool, as_json: bool, **options: Any) -> None:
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
