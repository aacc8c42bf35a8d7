"""How a settings type says that its key may name a file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FromFile:
    """For `Annotated`: one line of text names a file, and any other value is validated as the annotated type.

    Attributes:
        format: Chooses the reader, among those in `scenarios/reading/formats.py`.
        options: A key of the same settings class, declared before this one, whose value goes to the reader.
    """

    format: str
    options: str | None = None
