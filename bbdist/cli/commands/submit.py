import shlex
from typing import Any

import click

import bbdist
from bbdist.cli.options import emit, json_option
from bbdist.cli.pipeline_options import config_options, scheduler_options


@click.command("submit")
@click.argument("config")
@config_options
@scheduler_options
@json_option
def command(config: str, as_json: bool, **options: Any) -> None:
    """Hand an experiment to a cluster, and return.

    The cluster carries on with the pilot, the sampling and the reduction.
    """
    found = bbdist.submit(config, **options)
    text = f"Submitted {found.name}. Follow it with: bbdist status --watch {shlex.quote(found.store)}"
    emit(as_json, found.to_dict(), lambda: text)
