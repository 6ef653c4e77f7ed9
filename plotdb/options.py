"""Options are declared once, as pydantic fields, and serve the command line, study files and Python alike."""

import tomllib
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo

from plotdb.errors import UsageError, choices

T = TypeVar("T")


class Positional:
    """`Annotated[T, Positional]` makes a field an argument of the command instead of a flag."""


def _as_list(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _split_commas(value: Any) -> Any:
    parts = [item.split(",") if isinstance(item, str) else [item] for item in _as_list(value)]
    return [item.strip() if isinstance(item, str) else item for part in parts for item in part]


def _split_pairs(value: Any) -> Any:
    if isinstance(value, Mapping):
        return value
    pairs: dict[str, str] = {}
    for item in _as_list(value):
        key, equals, rest = (part.strip() for part in str(item).partition("="))
        if not equals:
            raise ValueError(f"write {item!r} as NAME=VALUE")
        if pairs.setdefault(key, rest) != rest:
            raise ValueError(f"{key} is given twice, as {pairs[key]!r} and {rest!r}; keep one")
    return pairs


def _existing_file(path: Path, info: ValidationInfo) -> Path:
    found = ((info.context or Path()) / path.expanduser()).absolute()
    if not found.is_file():
        raise ValueError("there is no such file")
    return found


def _date_span(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return value
    first, slash, last = str(value).strip().partition("/")
    ends = ((first, "-01-01"), (last if slash else first, "-12-31"))
    try:
        span = [date.fromisoformat(text + day * (len(text) == 4)) for text, day in ends]
    except ValueError:
        raise ValueError(
            "write a year (1993), a date (1993-07-15) or a span (1993-06-01/1993-09-30)"
        ) from None
    if span[0] > span[1]:
        raise ValueError("it ends before it starts")
    return span


DateSpan = Annotated[tuple[date, date], BeforeValidator(_date_span)]  # first and last day
InputFile = Annotated[Path, AfterValidator(_existing_file)]  # in a study file, relative to that file
Repeated = Annotated[list[T], BeforeValidator(_as_list)]  # --effect gap --effect shrub
CommaList = Annotated[list[T], BeforeValidator(_split_commas)]  # --classes 2,4,6, or repeated
Pairs = Annotated[dict[str, T], BeforeValidator(_split_pairs)]  # --column x=east --column y=north


class BaseOptions(BaseModel):
    """A field's description is its help, and its alias, if any, is its flag."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        validate_by_name=True,
        defer_build=True,
    )

    @classmethod
    def parse(cls, values: Mapping[str, Any], file: Path | None = None) -> Self:
        """Validate a user's values, which may have come from a file."""
        spelt = {key.replace("-", "_"): value for key, value in values.items()}
        try:
            return cls.model_validate(spelt, context=file and file.parent)
        except ValidationError as error:
            # A union reports once for each of its types; the first says enough.
            problems = {problem["loc"][:1]: problem for problem in reversed(error.errors())}
            lines = [cls._explain(problem, str(file or "")) for problem in reversed(problems.values())]
            raise UsageError("\n".join(lines)) from None

    @classmethod
    def flag(cls, name: str) -> str:
        field = cls.model_fields.get(name)
        return "--" + ((field and field.alias) or name).replace("_", "-")

    @classmethod
    def positional(cls) -> list[str]:
        return [name for name, field in cls.model_fields.items() if Positional in field.metadata]

    @classmethod
    def _explain(cls, problem: Mapping[str, Any], place: str) -> str:
        prefix = f"{place}: " if place else ""
        message = problem["msg"].removeprefix("Value error, ").rstrip(".")
        if not problem["loc"]:
            return f"{prefix}{message}."
        name = str(problem["loc"][0])
        if problem["type"] == "extra_forbidden":
            return f"{prefix}There is no option {name!r}. {choices(name, cls.model_fields)}"
        option = name if place or name in cls.positional() else cls.flag(name)
        if problem["type"] == "missing" and len(problem["loc"]) == 1:
            return f"{prefix}{option} is needed. {cls.model_fields[name].description or ''}".rstrip()
        inner = "".join(f" {part}" for part in problem["loc"][1:] if str(part).isidentifier())
        return f"{prefix}{option}{inner} cannot be {problem['input']!r}: {message[0].lower()}{message[1:]}."


def read_toml(file: Path) -> dict[str, Any]:
    """The settings saved in a study or map file."""
    try:
        return tomllib.loads(file.read_text("utf-8-sig"))
    except OSError as error:
        raise UsageError(f"{file} cannot be read: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise UsageError(f"{file} is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(
            f'{file} is not valid TOML: {error}. Write each setting as name = "value".'
        ) from None
