"""Running an analysis by name, from a study file, or from the record of an earlier run."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from plotdb.catalogue import ANALYSES, bundled, module_for
from plotdb.errors import PlotdbError, UsageError, choices
from plotdb.options import read_toml
from plotdb.result import Result
from plotdb.store import runs
from plotdb.store.database import Database
from plotdb.studies import records
from plotdb.studies.records import Record
from plotdb.studies.study import Study, StudyOptions
from plotdb.version import __version__


def run_analysis(name: str, db: Database, options: StudyOptions, repeats: Record | None = None) -> Result:
    module = module_for("studies", name)
    files = records.file_checksums(options)
    provenance: dict[str, Any] = {"version": __version__} | ({"file_checksums": files} if files else {})
    with ExitStack() as stack:
        study = Study(name, module.ABOUT, options, db, stack)
        differences = records.differences(repeats, study, files) if repeats else []
        for difference in differences:
            study.warn(difference)
        try:
            module.run(study, options)
        except PlotdbError as error:
            error.args = ("\n".join([str(error), *differences]),)  # they may well be its cause
            raise
        if study.used_database:
            provenance |= {"database": db.name} | runs.data_state(study.conn)
    if repeats:
        records.judge_repeat(repeats, study, options, explained=bool(differences))
    result = study.result(provenance)
    if study.used_database:
        runs.log_run(db, result)
    return result


def run_study_file(db: Database, file: Path, overrides: Mapping[str, Any]) -> Result:
    """A study file names its `analysis`; its other keys are that analysis's options."""
    if file.is_dir() or file.suffix == ".html":
        file = (file if file.is_dir() else file.parent) / records.RECORD_FILE
    elif not file.exists() and (example := bundled("analyses") / file.name).is_file():
        file = example
    settings = read_toml(file)
    name = settings.pop("analysis", None)
    if not isinstance(name, str) or name not in ANALYSES:
        raise UsageError(
            f'{file} must name its analysis, as in analysis = "rates". {choices(str(name), ANALYSES)}'
        )
    record = Record.parse(settings.pop("record"), file) if "record" in settings else None
    if record:
        settings = dict.fromkeys(record.unset) | settings
    model = module_for("studies", name).Options
    by_flag = {model.flag(key): value for key, value in (*settings.items(), *overrides.items())}
    options = model.parse({flag[2:]: value for flag, value in by_flag.items()}, file)
    return run_analysis(name, db, options, record)
