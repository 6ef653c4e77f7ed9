"""Running an analysis by name, or from a study file."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from plotdb.catalogue import ANALYSES, bundled, module_for
from plotdb.errors import UsageError, choices
from plotdb.options import read_toml
from plotdb.result import Result
from plotdb.store.database import Database
from plotdb.studies.study import Study, StudyOptions
from plotdb.version import __version__


def run_analysis(name: str, db: Database, options: StudyOptions) -> Result:
    module = module_for("studies", name)
    with ExitStack() as stack:
        study = Study(name, module.ABOUT, options, db, stack)
        module.run(study, options)
    return study.result({"version": __version__})


def run_study_file(db: Database, file: Path, overrides: Mapping[str, Any]) -> Result:
    """A study file names its `analysis`; its other keys are that analysis's options."""
    if not file.exists() and (example := bundled("analyses") / file.name).is_file():
        file = example
    settings = read_toml(file)
    name = settings.pop("analysis", None)
    if not isinstance(name, str) or name not in ANALYSES:
        raise UsageError(
            f'{file} must name its analysis, as in analysis = "rates". {choices(str(name), ANALYSES)}'
        )
    model = module_for("studies", name).Options
    by_flag = {model.flag(key): value for key, value in (*settings.items(), *overrides.items())}
    return run_analysis(name, db, model.parse({flag[2:]: value for flag, value in by_flag.items()}, file))
