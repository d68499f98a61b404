"""Read a Parquet file, or a folder of them, with its types and partitions."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.dataset

from helpers import checks
from helpers.errors import warn


def read_parquet(path: Path) -> pd.DataFrame:
    """The first row is 1. ``attrs["text"]`` names the columns that the file says are text."""
    files = _parts(path) if path.is_dir() else [path]
    partitions = _partition_names(path, files)
    # A folder's name has no type, so it is read as a CSV file's cell would be: 007 keeps its zeros.
    folders = pa.schema([(name, pa.string()) for name in partitions])
    options = {
        "source": [file.as_posix() for file in files],
        "format": "parquet",
        "partitioning": pa.dataset.partitioning(folders, flavor="hive"),
        "partition_base_dir": path.as_posix(),
    }
    # Left to itself, Arrow would take the first file's columns for those of all.
    schemas = [part.physical_schema for part in pa.dataset.dataset(**options).get_fragments()]
    schema = pa.unify_schemas(schemas, promote_options="permissive") if schemas[1:] else schemas[0]
    text = [field.name for field in schema if _is_text(field.type) or _is_bytes(field.type)]
    for field in folders:
        if field.name not in schema.names:
            schema = schema.append(field)
    table = pa.dataset.dataset(schema=schema, **options).to_table()
    cells = table.to_pandas(types_mapper=pd.ArrowDtype)
    for field in table.schema:
        if field.name in cells and _is_bytes(field.type):
            cells[field.name] = _bytes_as_text(table[field.name])
        elif field.name in cells and field.type in (pa.float16(), pa.float32()):
            doubles = checks.in_double_precision(cells[field.name])
            cells[field.name] = doubles.astype("double[pyarrow]")
    cells = cells.reset_index(drop=not any(cells.index.names), allow_duplicates=True)
    cells = cells.set_axis(cells.index + 1).rename(columns=str)
    cells.attrs["text"] = text
    return cells


def _parts(folder: Path) -> list[Path]:
    """Return the Parquet files, whatever their suffix. Names that start with _ or . are logs."""
    if not any(_is_parquet(entry) or "=" in entry.name for entry in folder.iterdir()):
        raise ValueError("it is a folder, and holds no Parquet files or partitions")
    inside = [file.relative_to(folder) for file in sorted(folder.rglob("*")) if file.is_file()]
    files = [folder / f for f in inside if not any(p.startswith(("_", ".")) for p in f.parts)]
    parts = [file for file in files if _is_parquet(file)]
    if not parts:
        raise ValueError("its partitions hold no Parquet files")
    if others := sorted(set(files) - set(parts)):
        warn(f"Passed over {checks.listing(others)}: not Parquet.")
    return parts


def _is_parquet(file: Path) -> bool:
    """A damaged part still counts, so that reading it fails."""
    if file.suffix == ".parquet" or not file.is_file():
        return file.suffix == ".parquet"
    with file.open("rb") as opened:
        return opened.read(4) == b"PAR1"


def _partition_names(path: Path, files: list[Path]) -> list[str]:
    folders = (part for file in files for part in file.relative_to(path).parts[:-1])
    return list(dict.fromkeys(part.partition("=")[0] for part in folders if "=" in part))


def _is_bytes(kind: pa.DataType) -> bool:
    is_fixed = pa.types.is_fixed_size_binary(kind) and not pa.types.is_decimal(kind)
    return is_fixed or kind in (pa.binary(), pa.large_binary())


def _bytes_as_text(values: pa.ChunkedArray) -> pd.api.extensions.ExtensionArray:
    """Some programs store text as bytes. Other bytes, such as a hashed key, become hexadecimal."""
    try:
        return pd.array(values.cast(pa.large_binary()).cast(pa.large_string()), "str")
    except pa.ArrowInvalid:
        return pd.array([cell.hex() if cell else None for cell in values.to_pylist()], "str")


def _is_text(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    return kind in (pa.string(), pa.large_string(), pa.string_view())
