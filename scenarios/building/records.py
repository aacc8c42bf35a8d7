"""The NamedTuples that a part declares, as a scenario's checks and set-ups see them."""

from functools import lru_cache
from typing import Any

from ...bus.links.ends import MAX_PAYLOAD_BYTES
from ...core.settings import SettingError
from ...nodes.parts import Law, Part, Safety, Task
from ...nodes.records.annotations import Unsendable, is_record
from ...nodes.records.field_types import least_items
from ...nodes.records.record import Record

RECORDS = {"Message": (Law, Safety), "Output": Task, "Saved": Part}  # any other part may use the name as it likes


@lru_cache(maxsize=256)
def declared(code: Any, record: str) -> Record:
    """One of `RECORDS`. If the part has none, it has no fields."""
    kind = getattr(code, record, None)
    return Record(kind if is_record(kind) and issubclass(code, RECORDS[record]) else None, code)


def check_records(code: Any, name: str) -> None:
    for record in RECORDS:
        kind = getattr(code, record, None)
        if record != "Saved" and kind is not None and not is_record(kind):
            raise SettingError(f"the {record} of {name} must be a NamedTuple class", "name")
        try:
            found = declared(code, record)
        except Unsendable as error:
            raise SettingError(f"the {record} of {name}, {error}", "name") from None
        for field, count in zip(found.names, map(least_items, found.types), strict=True):
            if record != "Output" and count > MAX_PAYLOAD_BYTES:  # an output may stay on its computer
                raise SettingError(f"the {record} of {name}, field {field}: {count} items are over 64 KiB", "name")
