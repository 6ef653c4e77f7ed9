"""Map files (GeoJSON, bare WKT, shapefiles) as tables of text: one row for each feature."""

import hashlib
import io
import json
import re
import struct
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import shapely

from plotdb.errors import DataError, UsageError
from plotdb.ingest.readers import ReadOptions, TextTable, read_table
from plotdb.ingest.readers.encodings import as_utf8
from plotdb.ingest.readers.source import check_unpacked, damaged, open_source
from plotdb.ingest.readers.text import TEXT, tidy

Feature = dict[str, Any]

_SHAPEFILE = b"\x00\x00\x27\x0a"
_MARKS_AND_PADDING = b"\x00\xef\xbb\xbf\xff\xfe"  # of UTF-8, UTF-16 and UTF-32
_WKT = re.compile(r"\s*(?=\b(?:MULTI)?POLYGON\s*[ZM]*\s*(?:\(|EMPTY))", re.IGNORECASE)


def read_features(path: Path, options: ReadOptions) -> TextTable:
    """A map's features with their outlines in a column `wkt`; any other file as `read_table` reads it."""
    if parts := _shapefile_parts(path):
        sha256 = hashlib.sha256(b"".join(parts.values())).hexdigest()
        return _table(path.name, sha256, _shapefile_features(path.name, parts, options), options)
    source = open_source(path, options.sheet)
    opening = source.content[:1000].translate(None, _MARKS_AND_PADDING).decode("latin-1").lstrip()
    if not (opening.startswith("{") or _WKT.match(opening)):
        return read_table(path, options)
    content, note = as_utf8(source.name, source.content, options.encoding)
    if opening.startswith("{"):
        features = _geojson_features(source.name, content.decode())
    else:
        features = [{"wkt": part.strip(",; \r\n")} for part in _WKT.split(content.decode()) if part]
    return _table(source.name, source.sha256, features, options, note)


def _table(
    name: str, sha256: str, features: list[Feature], options: ReadOptions, note: str | None = None
) -> TextTable:
    if not features:
        raise DataError(f"{name} holds no features. Check that the right layer was exported.")
    columns = {
        header: pd.array(
            tidy(pa.array([_text(feature.get(header)) for feature in features], TEXT)), dtype="str"
        )
        for header in dict.fromkeys(header for feature in features for header in feature)
    }
    frame = pd.DataFrame(columns, pd.RangeIndex(1, len(features) + 1, name="row"))
    return TextTable(name, sha256, frame, (note,) if note else (), options)


def _text(value: Any) -> str | None:
    if isinstance(value, list):
        value = "; ".join(map(str, value))
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return None if value is None else str(value)


def _as_wkt(geometry: Any) -> str | None:
    """One that cannot be read stays as written, for the loader to refuse by its feature's number."""
    if not geometry:
        return None
    try:
        return shapely.geometry.shape(geometry).wkt
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, shapely.errors.ShapelyError):
        return json.dumps(geometry)


def _geojson_features(name: str, text: str) -> list[Feature]:
    try:
        found = json.loads(text)
        return [
            ({"id": feature["id"]} if "id" in feature else {})
            | (feature.get("properties") or {})
            | {"wkt": _as_wkt(feature.get("geometry", feature))}
            for feature in found.get("features", found.get("geometries", [found]))
        ]
    except (ValueError, TypeError, AttributeError) as error:
        raise DataError(f"{name} is not readable GeoJSON ({error}). Export it again.") from None


def _shapefile_parts(path: Path) -> dict[str, bytes]:
    """The content of the .shp and .dbf, which lie side by side or in one zip; empty for other files."""
    if path.suffix.lower() == ".shp":
        table = path.with_suffix(".DBF" if path.suffix.isupper() else ".dbf")
        return {"shp": open_source(path).content, "dbf": open_source(table).content}
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return {}
    try:
        with zipfile.ZipFile(path) as archive:
            check_unpacked(path.name, sum(entry.file_size for entry in archive.infolist()))
            names = {name.lower(): name for name in archive.namelist() if not Path(name).name.startswith(".")}
            layers = [name.removesuffix(".shp") for name in names if name.endswith(".shp")]
            if len(layers) > 1:
                raise UsageError(f"{path.name} holds {len(layers)} shapefiles. Unzip it, and name the .shp.")
            return {
                part: archive.read(names[f"{layer}.{part}"]) for layer in layers for part in ("shp", "dbf")
            }
    except (zipfile.BadZipFile, KeyError, RuntimeError, OSError) as error:
        raise damaged(path.name, "zipped shapefile", error) from None


def _shapefile_features(name: str, parts: dict[str, bytes], options: ReadOptions) -> list[Feature]:
    try:
        import shapefile
    except ImportError:
        raise UsageError(
            f"{name} is a shapefile, which needs an extra: pip install 'plotdb[shapefile]'. "
            "Or export the layer as GeoJSON."
        ) from None
    if not parts["shp"].startswith(_SHAPEFILE):
        raise damaged(name, "shapefile", "it does not start as one")
    files = {part: io.BytesIO(content) for part, content in parts.items()}
    try:
        with shapefile.Reader(**files, encoding=options.encoding or "utf-8") as layer:
            return [
                record.as_dict() | {"wkt": _as_wkt(shape.__geo_interface__ if shape.points else None)}
                for shape, record in zip(layer.shapes(), layer.records(deleted_as_None=True), strict=True)
                if record is not None
            ]
    except (shapefile.ShapefileException, struct.error, ValueError, LookupError) as error:
        raise damaged(name, "shapefile", f"{error}; if its text is not UTF-8, give --encoding") from None
