"""The commands that start, continue and stop runs."""

import shlex
import sys
from collections import Counter
from typing import Any

import click

import bbdist
from bbdist.cli import options
from bbdist.cli.options import PATH
from bbdist.cli.output import emit, emit_estimates
from bbdist.errors import BBDistError
from bbdist.pipeline.results.text import one_line


@click.command()
@click.argument("path", type=PATH, default="experiment.yaml")
@click.option("--simulation", is_flag=True, help="Also write a function of your own for the config to run.")
@options.as_json
def init(path: str, simulation: bool, as_json: bool) -> None:
    """Write a commented config to start from."""
    config = bbdist.init(path, simulation=simulation)
    written = {"path": str(config)} | ({"simulation": str(config.with_suffix(".py"))} if simulation else {})
    text = f"Wrote {' and '.join(written.values())}. Run it with: bbdist run {shlex.quote(str(config))}"
    emit(as_json, written, text)


@click.command()
@click.argument("folder", type=PATH, default=".")
@options.as_json
def examples(folder: str, as_json: bool) -> None:
    """Write example configs, data and job scripts.

    They go into configs/, examples/ and jobs/ in FOLDER, by default this one. No file is overwritten.
    """
    written = bbdist.examples(folder)
    counts = Counter(path.parent for path in written)
    text = "\n".join(f"Wrote {count} file(s) into {parent}/" for parent, count in sorted(counts.items()))
    emit(as_json, {"written": list(map(str, written))}, text or "No file is missing.")


@click.command()
@options.as_json
def schema(as_json: bool) -> None:
    """Print the config's JSON Schema, for editors."""
    emit(True, bbdist.schema())


@click.command()
@click.argument("config", type=PATH)
@options.config
@options.cluster
@click.option("--dry-run", is_flag=True, help="Show the cases, chunks, disk space and time; write nothing.")
@click.option("--part", metavar="I/N", help="Compute one of N shares, without a scheduler: for array jobs.")
@click.option("--overwrite", is_flag=True, help="Delete the store, and start it afresh.")
@options.accept_change
@options.quiet
@options.full
@options.as_json
def run(
    config: str, dry_run: bool, part: str | None, quiet: bool, full: bool, as_json: bool, **arguments: Any
) -> None:
    """Run an experiment, or continue it.

    Only what its store does not hold yet is computed.
    """
    if dry_run:
        emit(as_json, bbdist.run(config, dry_run=True, part=part, **arguments))
    elif part is not None:
        status = bbdist.run(config, part=part, progress=not quiet, **arguments)
        emit(as_json, status, status.headline())
    else:
        emit_estimates(as_json, bbdist.run(config, progress=not quiet, **arguments), full=full)


@click.command()
@click.argument("store", type=PATH)
@options.cluster
@options.allow_code
@options.accept_change
@options.quiet
@options.full
@options.as_json
def resume(store: str, quiet: bool, full: bool, as_json: bool, **arguments: Any) -> None:
    """Finish the run in a store, without its config."""
    emit_estimates(as_json, bbdist.resume(store, progress=not quiet, **arguments), full=full)


@click.command()
@click.argument("config", type=PATH)
@options.config
@options.scheduler
@options.allow_code
@options.accept_change
@options.as_json
def submit(config: str, as_json: bool, **arguments: Any) -> None:
    """Hand an experiment to a cluster, and return.

    The cluster carries on with the pilot, the sampling and the reduction. In place of CONFIG, a store
    is completed as by `resume`.
    """
    found = bbdist.submit(config, **arguments)
    watch = shlex.join(["bbdist", "status", "--watch", found.store])
    emit(as_json, found, f"Submitted {one_line(found.name)}. Follow it with: {watch}")


@click.command()
@click.argument("store", type=PATH)
@click.option("--undo", is_flag=True, help="Let parts run again after they were cancelled.")
@options.scheduler
@options.as_json
def cancel(store: str, as_json: bool, **arguments: Any) -> None:
    """Stop the runs on a store. What they have finished is kept."""
    emit(as_json, bbdist.cancel(store, **arguments))


@click.command()
@click.argument("config", type=PATH)
@click.option("--sample", type=int, required=True, metavar="I", help="The sample's number, from 0.")
@click.option("--where", multiple=True, metavar="NAME=VALUE", help="Choose the case; may be repeated.")
@options.config
@options.as_json
def replay(config: str, sample: int, as_json: bool, **arguments: Any) -> None:
    """Draw one sample in this process, to debug it.

    The exit status is 1 if the sample fails.
    """
    from bbdist.pipeline.usercode.code import users_traceback

    try:
        found = bbdist.replay(config, sample=sample, **arguments)
    except BBDistError:
        raise
    except (Exception, SystemExit) as error:
        raise BBDistError(f"sample {sample} raised an exception:\n{users_traceback(error)}") from None
    emit(as_json, found)
    sys.exit(1 if found.failed else 0)


COMMANDS = init, examples, schema, run, resume, submit, cancel, replay
