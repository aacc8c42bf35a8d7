"""A run's data in other tools' formats. An export is written whole or not at all, and overwrites nothing."""

import csv
import json
import os
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

import numpy as np

from ...core.errors import BadInput
from ...core.truth import FiredBurn
from ..folders import RECORDING, cannot_write
from ..recording.copies import copy_for_viewers
from ..recording.samples import Event
from ..recording.signals import LINK_SIGNALS, NAMED, SIGNALS
from ..runs import Run
from .ephemerides import write_ephemerides
from .foxglove import write_foxglove
from .spreadsheets import spreadsheet_text
from .tidy import overview, tidy_tables

Format = Literal["csv", "parquet", "mat", "oem", "mcap", "foxglove"]
MAT_MOST_BYTES = 2**31  # in one variable of a version 5 file; scipy checks only for 2**32


def export(run: Run, kind: str, out: str | Path | None = None) -> list[Path]:
    """The files written, in `out` or in the run's `exports`. Raises BadInput."""
    if kind not in _WRITERS:
        raise BadInput(f"there is no format {kind!r}: there are {', '.join(_WRITERS)}")
    if kind == "parquet":
        _pyarrow()
    out = Path(out or run.folder / "exports")
    if out.exists() and not out.is_dir():
        raise BadInput(f"{out} is a file: choose a folder with --out")
    try:
        out.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".export-", dir=out) as drafts:
            _WRITERS[kind](run, Path(drafts))
            names = sorted(draft.name for draft in Path(drafts).iterdir())
            if taken := [name for name in names if os.path.lexists(out / name)]:
                raise BadInput(f"{out / taken[0]} exists, and is never overwritten: remove it, or choose another --out")
            return [(Path(drafts) / name).replace(out / name) for name in names]
    except OSError as error:
        raise BadInput(cannot_write(out, error)) from None


def _write_csv(run: Run, folder: Path) -> None:
    for name, table in tidy_tables(run).items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", errors="replace", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(table.kinds)
            for batch in table.batches:
                writer.writerows(zip(*map(_csv_cells, batch, table.kinds.values()), strict=True))


def _csv_cells(column: Any, kind: type) -> list[Any]:
    values = column.tolist() if isinstance(column, np.ndarray) else column
    if kind is str:
        return [text and spreadsheet_text(text) for text in values]
    if kind is bool:
        return [str(value).lower() for value in values]
    return [None if value is None or value != value else kind(value) for value in values]


def _write_parquet(run: Run, folder: Path) -> None:
    arrow, parquet = _pyarrow()
    types = {float: arrow.float64(), int: arrow.int64(), str: arrow.string(), bool: arrow.bool_()}
    marks = {"formflight": json.dumps(overview(run))}
    for name, table in tidy_tables(run).items():
        schema = arrow.schema({key: types[kind] for key, kind in table.kinds.items()}, metadata=marks)
        with (folder / f"{name}.parquet").open("wb") as file, parquet.ParquetWriter(file, schema) as writer:
            for batch in table.batches:
                # from_pandas makes NaN a null.
                columns = [arrow.array(column, from_pandas=True) for column in batch]
                writer.write_table(arrow.table(columns, names=schema.names).cast(schema))


def _pyarrow() -> tuple[Any, Any]:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise BadInput("parquet needs pyarrow: pip install 'formflight[parquet]', or use --format csv") from None
    return pyarrow, pyarrow.parquet


def _write_mat(run: Run, folder: Path) -> None:
    """Names are values in struct arrays, never field names, since few of them are valid in MATLAB."""
    from scipy.io import savemat

    quantities, link_quantities = [each.name for each in SIGNALS], [each.name for each in LINK_SIGNALS]
    followers = [
        (
            name,
            *(getattr(track, key) for key in quantities),
            *(_structs(("name", "values"), list(getattr(track, group).items())) for group in NAMED),
        )
        for name, track in run.followers.items()
    ]
    links = [(name, *(getattr(link, key) for key in link_quantities)) for name, link in run.links.items()]
    variables = {key: [] if value is None else value for key, value in overview(run).items()} | {
        "summary_json": json.dumps(run.summary),
        "time_s": run.time_s,
        "followers": _structs(("name", *quantities, *NAMED), followers),
        "links": _structs(("name", *link_quantities), links),
        "events": _structs(Event._fields, list(run.events)),
        "burns": _structs(FiredBurn._fields, list(run.burns)),
    }
    for name, value in variables.items():
        if (size := _mat_bytes(value)) >= MAT_MOST_BYTES:
            problem = f"its `{name}` would take {size / 1e9:.3g} GB, and MATLAB reads no variable above 2 GB from one"
            raise BadInput(f"this run is too large for a .mat file: {problem}; use --format parquet")
    savemat(folder / "run.mat", variables, oned_as="column", do_compression=True)


def _mat_bytes(value: Any) -> int:
    """No less than the value takes in the file before compression, which is what the limit applies to."""
    header = 72  # of any array: tags, flags, dimensions and padding
    if isinstance(value, np.ndarray) and (keys := value.dtype.names):
        return 2 * header + 64 * len(keys) + sum(_mat_bytes(item) for key in keys for item in value[key])
    return header + (4 * len(value) if isinstance(value, str) else np.asarray(value).nbytes)


def _write_mcap(run: Run, folder: Path) -> None:
    with (folder / RECORDING).open("wb") as file:
        copy_for_viewers(run.folder / RECORDING, file)


def _structs(keys: tuple[str, ...], rows: list[tuple[Any, ...]]) -> np.ndarray:
    structs = np.empty(len(rows), [(key, object) for key in keys])
    for at, row in enumerate(rows):
        for key, value in zip(keys, row, strict=True):
            structs[key][at] = value
    return structs


_WRITERS: dict[str, Callable[[Run, Path], None]] = {
    "csv": _write_csv,
    "parquet": _write_parquet,
    "mat": _write_mat,
    "oem": write_ephemerides,
    "mcap": _write_mcap,
    "foxglove": write_foxglove,
}
