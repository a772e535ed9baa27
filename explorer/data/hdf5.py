"""Opening HDF5 files from strangers."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from explorer.errors import InputError

SIGNATURE = b"\x89HDF"


def as_text(value: Any) -> str:
    """A string attribute or dataset, however it was stored."""
    value = value.item() if hasattr(value, "item") else value
    return value.decode(errors="replace").strip() if isinstance(value, bytes) else str(value).strip()


@contextmanager
def open_hdf5(path: Path) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The file, and its datasets by name. Those that point into other files are left out, never followed."""
    import h5py

    datasets: dict[str, Any] = {}

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not item.external and not item.is_virtual:
            datasets[name] = item

    try:
        with h5py.File(path, "r", locking=False) as file:
            file.visititems(collect)
            yield file, datasets
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        cause = "truncated" if "truncated" in str(error) else "damaged or unusual"
        raise InputError(
            f"{path.name} is a {cause} HDF5 file, and cannot be read. Download or copy it again."
        ) from error
