"""The public Python functions, made from the same declarations as the commands."""

import inspect
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from plotdb.catalogue import ANALYSES, LOADERS, module_for
from plotdb.errors import UsageError
from plotdb.options import BaseOptions
from plotdb.result import Result
from plotdb.store.database import Database
from plotdb.studies.runner import run_analysis, run_study_file

PathLike = str | os.PathLike[str]


def analysis_function(name: str) -> Callable[..., Result]:
    model = module_for("studies", name).Options
    positional = model.positional()

    def analyse(*arguments: Any, db: Database | None = None, **options: Any) -> Result:
        if arguments and isinstance(arguments[0], Database | None):
            db, arguments = arguments[0], arguments[1:]
        if len(arguments) > len(positional):
            raise UsageError(f"Give {name} a database from plotdb.connect(), then options by keyword.")
        given = dict(zip(positional, arguments, strict=False)) | options
        return run_analysis(name, db or Database(), model.parse(given))

    return _described(analyse, name, ANALYSES[name], model, positional or ["db"])


def loader_function(kind: str) -> Callable[..., Result]:
    module = module_for("ingest", kind)

    def load(db: Database, files: PathLike | Sequence[PathLike], **options: Any) -> Result:
        paths = [files] if isinstance(files, str | os.PathLike) else files
        return module.load(db, [Path(path) for path in paths], module.Options.parse(options))

    return _described(load, f"load_{kind}", LOADERS[kind], module.Options, ["db", "files"])


def run(db: Database | None, file: PathLike, **overrides: Any) -> Result:
    """Run the analysis in a study file; keywords override its options."""
    return run_study_file(db or Database(), Path(file), overrides)


def _described(
    function: Callable[..., Result], name: str, summary: str, model: type[BaseOptions], leading: list[str]
) -> Callable[..., Result]:
    """Give a function the name, signature and docstring that help() and notebooks show."""
    fields = {key: field for key, field in model.model_fields.items() if key not in leading}
    parameters = [inspect.Parameter(key, inspect.Parameter.POSITIONAL_OR_KEYWORD) for key in leading] + [
        inspect.Parameter(
            key,
            inspect.Parameter.KEYWORD_ONLY,
            default=inspect.Parameter.empty
            if field.is_required()
            else field.get_default(call_default_factory=True),
        )
        for key, field in fields.items()
    ]
    function.__name__ = function.__qualname__ = name.replace("-", "_")
    function.__doc__ = "\n".join(
        [summary, "", *(f"{key}: {field.description}" for key, field in fields.items())]
    )
    function.__signature__ = inspect.Signature(parameters, return_annotation=Result)  # type: ignore[attr-defined]
    return function
