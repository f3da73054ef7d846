"""The commands that start, continue and stop runs."""

import shlex
import sys
from collections import Counter
from typing import Any

import click

import bbdist
from bbdist.cli.options import (
    PATH,
    accept_change_option,
    allow_code_option,
    cluster_options,
    config_options,
    full_option,
    json_option,
    quiet_option,
    scheduler_options,
    store_argument,
)
from bbdist.cli.output import emit, emit_result
from bbdist.errors import BBDistError
from bbdist.reporting.text import json_text, one_line


@click.command()
@click.argument("path", type=PATH, default="experiment.yaml")
@click.option("--simulation", is_flag=True, help="Also write a function of your own for the config to run.")
@json_option
def init(path: str, simulation: bool, as_json: bool) -> None:
    """Write a commented config to start from."""
    config = bbdist.init(path, simulation=simulation)
    written = {"path": str(config)} | ({"simulation": str(config.with_suffix(".py"))} if simulation else {})
    text = f"Wrote {' and '.join(written.values())}. Run it with: bbdist run {shlex.quote(str(config))}"
    emit(as_json, written, lambda: text)


@click.command()
@click.argument("folder", type=PATH, default=".")
@json_option
def examples(folder: str, as_json: bool) -> None:
    """Write example configs, data and job scripts.

    They go into configs/, examples/ and jobs/ in FOLDER, by default this one. No file is overwritten.
    """
    written = bbdist.examples(folder)
    counts = Counter(path.parent for path in written)
    text = "\n".join(f"Wrote {count} file(s) into {parent}/" for parent, count in sorted(counts.items()))
    emit(as_json, {"written": list(map(str, written))}, lambda: text or "No file is missing.")


@click.command()
@json_option
def schema(as_json: bool) -> None:
    """Print the config's JSON Schema, for editors."""
    click.echo(json_text(bbdist.schema()))


@click.command()
@click.argument("config", type=PATH)
@config_options
@cluster_options
@click.option(
    "--dry-run", is_flag=True, help="Show the cases, chunks, disk space and time, and write nothing."
)
@click.option("--part", metavar="I/N", help="Compute one of N shares, without a scheduler: for array jobs.")
@accept_change_option
@quiet_option
@full_option
@json_option
def run(
    config: str, dry_run: bool, part: str | None, quiet: bool, full: bool, as_json: bool, **options: Any
) -> None:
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
        emit_result(bbdist.run(config, progress=not quiet, **options), as_json, full=full)


@click.command()
@store_argument
@cluster_options
@allow_code_option
@accept_change_option
@quiet_option
@full_option
@json_option
def resume(store: str, quiet: bool, full: bool, as_json: bool, **options: Any) -> None:
    """Finish the run in a store, without its config."""
    emit_result(bbdist.resume(store, progress=not quiet, **options), as_json, full=full)


@click.command()
@click.argument("config", type=PATH)
@config_options
@scheduler_options
@allow_code_option
@accept_change_option
@json_option
def submit(config: str, as_json: bool, **options: Any) -> None:
    """Hand an experiment to a cluster, and return.

    The cluster carries on with the pilot, the sampling and the reduction. In place of CONFIG, a store
    is completed as by `resume`.
    """
    found = bbdist.submit(config, **options)
    text = (
        f"Submitted {one_line(found.name)}. Follow it with: bbdist status --watch {shlex.quote(found.store)}"
    )
    emit(as_json, found.to_dict(), lambda: text)


@click.command()
@store_argument
@click.option("--undo", is_flag=True, help="Let parts run again after they were cancelled.")
@scheduler_options
@json_option
def cancel(store: str, as_json: bool, **options: Any) -> None:
    """Stop the runs on a store. What they have finished is kept."""
    found = bbdist.cancel(store, **options)
    emit(as_json, found.to_dict(), found.__str__)


@click.command()
@click.argument("config", type=PATH)
@click.option("--sample", type=int, required=True, metavar="I", help="The sample's number, from 0.")
@click.option("--where", multiple=True, metavar="NAME=VALUE", help="Choose the case; may be repeated.")
@config_options
@json_option
def replay(config: str, as_json: bool, **options: Any) -> None:
    """Draw one sample in this process, to debug it.

    The exit status is 1 if the sample fails.
    """
    from bbdist.usercode.code import users_traceback

    try:
        found = bbdist.replay(config, **options)
    except BBDistError:
        raise
    except (Exception, SystemExit) as error:
        raise BBDistError(
            f"sample {options['sample']} raised an exception:\n{users_traceback(error)}"
        ) from None
    emit(as_json, found.to_dict(), found.__str__)
    sys.exit(1 if found.failed else 0)


COMMANDS = init, examples, schema, run, resume, submit, cancel, replay
