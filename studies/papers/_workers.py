"""See _flying.py."""

from ._flying import Job, fly_all

__all__ = ["Job", "fly_all"]
