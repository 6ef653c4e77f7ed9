"""Turns a command's annotated parameters into flags.

A parameter of type Database becomes --db, and one of a BaseOptions type becomes a flag for each field.
"""

import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

from plotdb.options import BaseOptions
from plotdb.store.database import Database

_DB = Annotated[
    str | None,
    typer.Option(
        "--db", metavar="PATH_OR_URL", help="The database. [default: PLOTDB_URL, else ./plotdb.sqlite]"
    ),
]


def with_flags(function: Callable[..., None]) -> Callable[..., None]:
    declared = inspect.signature(function).parameters
    models = {
        name: parameter.annotation
        for name, parameter in declared.items()
        if inspect.isclass(parameter.annotation) and issubclass(parameter.annotation, BaseOptions)
    }

    def command(ctx: typer.Context, **given: Any) -> None:
        for name, model in models.items():
            # Only what the user typed is passed on, so defaults have one home: the model.
            typed = {field: given.pop(f"{name}_{field}") for field in model.model_fields}
            given[name] = model.parse(
                {k: _word(model, k, v) for k, v in typed.items() if v not in (None, [], ())}
            )
        if "db" in declared:
            given["db"] = Database(given["db"] or ctx.obj)
        function(**given)

    parameters = [_keyword("ctx", typer.Context, inspect.Parameter.empty)]
    for name, parameter in declared.items():
        if name in models:
            parameters += _flags(name, models[name])
        elif name == "db":
            parameters.append(_keyword(name, _DB))
        else:
            parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))
    command.__doc__ = function.__doc__
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _word(model: type[BaseOptions], name: str, value: Any) -> Any:
    """A flag that takes a list may take a word instead, as in --classes auto."""
    single = isinstance(value, list) and len(value) == 1
    return value[0] if single and value[0] in _kinds(model.model_fields[name].annotation) else value


def _keyword(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def _flags(prefix: str, model: type[BaseOptions]) -> Iterator[inspect.Parameter]:
    for name, field in model.model_fields.items():
        kinds = list(_kinds(field.annotation))
        many = any(kind in (list, dict, tuple) for kind in kinds)
        annotation: Any = list[str] | None if many else str | None
        flag, text = model.flag(name), _help(field)
        if name in model.positional():
            annotation, info = str | None, typer.Argument(metavar=name.upper(), help=text, show_default=False)
        elif bool in kinds:
            names = flag if field.default is False else f"{flag}/--no-{flag[2:]}"
            annotation, info = bool | None, typer.Option(names, help=text, show_default=False)
        else:
            metavar = _metavar(kinds)
            text += " [repeatable]" * (many and ",..." not in metavar)
            info = typer.Option(flag, metavar=metavar, help=text, show_default=False)
        yield _keyword(f"{prefix}_{name}", Annotated[annotation, info])


def _kinds(annotation: Any) -> Iterator[Any]:
    """Every type, and every literal text, within an annotation."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from map(str, arguments)
        return
    yield origin or annotation
    for argument in arguments[:1] if origin is Annotated else arguments:
        yield from _kinds(argument)


def _metavar(kinds: list[Any]) -> str:
    if dict in kinds:
        return "NAME=VALUE"
    plain = [
        word for kind, word in {Path: "PATH", float: "X", int: "N", str: "TEXT"}.items() if kind in kinds
    ]
    numbers = list in kinds and plain[:1] in (["X"], ["N"])
    words = [word + ",..." * numbers for word in plain[:1]] + [
        kind for kind in kinds if isinstance(kind, str)
    ]
    return "|".join(words) or "TEXT"


def _help(field: FieldInfo) -> str:
    text = field.description or ""
    if field.is_required():
        return f"{text} [required]"
    default = field.get_default(call_default_factory=True)
    if default is None or isinstance(default, bool | dict) or default in ([], (), ""):
        return text
    values = default if isinstance(default, list | tuple) else [default]
    return f"{text} [default: {','.join(f'{v:g}' if isinstance(v, float) else str(v) for v in values)}]"
