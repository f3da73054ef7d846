"""The keys of a config, and their ranges. The model's own keys are checked case by case."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from bbdist.models.fields import FieldError, Integer, Real
from bbdist.models.pilot import samples_for
from bbdist.pipeline.config.batch_queue import BatchQueue
from bbdist.pipeline.config.section import Section

MAX_SAMPLES = 10**13
MAX_QUANTILES = 10_000
BUDGET_KEYS = ("samples", "tolerance", "half_width")


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _with_dotted_names(value: Any) -> Any:
    """Flatten nested mappings, as `--set half_width.cox.error=0.1` makes them."""
    if not isinstance(value, dict):
        return value
    parts = {name: _with_dotted_names(each) for name, each in value.items()}
    flat = {
        f"{name}.{key}": x
        for name, each in parts.items()
        if isinstance(each, dict)
        for key, x in each.items()
    }
    return {name: each for name, each in parts.items() if not isinstance(each, dict)} | flat


Probability = Annotated[Real, Field(gt=0, lt=1)]
Quantiles = Annotated[list[Probability], BeforeValidator(_as_list), Field(max_length=MAX_QUANTILES)]
Width = Annotated[Real, Field(gt=0)]
HalfWidth = float | dict[str, float]
Statistic = Literal["mean", "sd", "rms"]
SweptValues = Annotated[list[Any], BeforeValidator(_as_list), Field(min_length=1)]


class Budget(Section):
    """How much to sample."""

    samples: Annotated[Integer, Field(ge=1, le=MAX_SAMPLES)] | None = None
    """The number of samples of each case."""
    tolerance: Annotated[Real, Field(ge=1e-6, lt=1)] | None = None
    """The ε of Q_ε: a pilot chooses n, and ⌈ε⁻²⌉ samples follow."""
    half_width: (
        Annotated[
            Annotated[Width, Tag("all")]
            | Annotated[
                dict[str, Width], BeforeValidator(_with_dotted_names), Field(min_length=1), Tag("named")
            ],
            Discriminator(lambda value: "named" if isinstance(value, dict) else "all"),
        ]
        | None
    ) = None
    """Sample until half the length of each confidence interval is at most this; or only those of named variables."""
    max_n: Annotated[Integer, Field(ge=10)] | None = None
    """The largest n that the pilot of `tolerance` may try."""

    @model_validator(mode="after")
    def _check_one_budget(self) -> Self:
        given = [key for key in BUDGET_KEYS if getattr(self, key) is not None]
        if not given:
            raise FieldError("samples", "is missing; give one of samples, tolerance or half_width")
        if len(given) > 1:
            raise FieldError(given[1], f"cannot go with '{given[0]}'; keep one of them")
        if self.max_n is not None and self.tolerance is None:
            raise FieldError("max_n", "caps the pilot of 'tolerance', which is not given; remove it")
        return self

    def fixed_samples(self) -> int | None:
        """The number of samples, unless it depends on the samples themselves."""
        if self.tolerance is not None:
            return samples_for(self.tolerance)
        return self.samples


class Query(Section):
    """What to estimate from the samples."""

    quantiles: Quantiles | None = None
    """The levels q, each strictly between 0 and 1. The default depends on the model."""
    statistics: Annotated[list[Statistic], BeforeValidator(_as_list)] = Field(["mean"])
    """What is shown for each number: its mean, its standard deviation, its root mean square."""
    confidence: Probability = 0.95
    """The confidence level of all intervals."""
    exact: bool = True
    """Whether to compute exact values, where a model has them, to stand beside the estimates."""


class Config(Query, Budget):
    """A bbdist experiment."""

    name: Annotated[str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True)] = "experiment"
    """Shown in results, and the default name of the store. The default is the file's name."""
    seed: Annotated[Integer, Field(ge=0, lt=2**128)] | None = None
    """If omitted, one is drawn and recorded in the store."""
    model: dict[str, Any]
    """What to simulate: its `type`, which may be FILE.py:NAME for your own, and its parameters."""
    sweep: dict[str, SweptValues] = Field(default_factory=dict)
    """Lists of values for parameters of the model. Each combination is one case."""
    cases: list[dict[str, Any]] = Field(default_factory=list)
    """Sets of parameters that belong together. Each is combined with the sweep."""
    common_random_numbers: Annotated[list[str], BeforeValidator(_as_list)] = Field([])
    """Cases that differ only in these parameters have the same random streams."""
    max_failures: Annotated[Real, Field(ge=0, lt=1)] = 0.0
    """The share of a case's samples that may fail in a simulation of your own. They are left out of all estimates."""
    timeout: Annotated[Real, Field(gt=0, le=1e9)] | None = None
    """Seconds that one call of a simulation of your own may take. One that takes longer fails."""
    chunk_size: Annotated[Integer, Field(ge=1)] | None = None
    """Samples a chunk. The default follows from the model's cost and the budget."""
    layout: Literal["arrays", "table"] | None = None
    """How a new store keeps a case: by default as one array a variable; or as one table, in far fewer files."""
    store: Annotated[str, Field(min_length=1)] | None = None
    """A path or an s3:// URL. The default is results/<name>.zarr."""
    cluster: BatchQueue | None = None
    """Workers from a batch queue, unless the command names another place to run."""

    def budget(self) -> Budget:
        return Budget(**self.model_dump(include=set(Budget.model_fields)))

    def recorded(self) -> dict[str, Any]:
        """What a store keeps: the experiment, without the place where it runs or lies."""
        values = self.model_dump(mode="json", exclude={"store", "cluster"}, exclude_none=True)
        for key in ("statistics", "exact", "common_random_numbers", "max_failures"):
            if values[key] == Config.model_fields[key].default:
                del values[key]
        first = {key: values.pop(key, None) for key in ("name", "seed", "model", "sweep", "cases")}
        return {key: value for key, value in first.items() if value not in (None, {}, [])} | values
