"""The options by which `quantile` and `table` choose another law than the weighted bridge's."""

import click

length_option = click.option(
    "--length",
    type=int,
    metavar="N",
    help="At gamma = 0.5 and eta = 0: the Darling–Erdős value for a series of N observations.",
)
monitoring_option = click.option(
    "--monitoring", is_flag=True, help="For sequential monitoring: the law of sup |W(t)|/t^gamma on ]0, 1]."
)
