"""The saved state of a study: its settings and one JSON file per finished cell."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dimod_qudit._storage import PathLike, check_stamp, read_json, reading, stamp, write_json
from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.study.plan import VERSION, Cell, Settings


class Store:
    """A folder of results, which refuses any made with other settings.

    Attributes:
        version: That of the study which began the folder, and whose plan it keeps.
    """

    def __init__(self, folder: PathLike, settings: Settings) -> None:
        self.folder, self.version = Path(folder), VERSION
        self._settings = asdict(settings)
        self._manifest = self.folder / "study.json"
        self._check_manifest()

    def create(self) -> None:
        """Make the folder and claim it for these settings."""
        self._check_manifest()
        (self.folder / "cells").mkdir(parents=True, exist_ok=True)
        write_json(self._manifest, {**stamp("study", self.version), "settings": self._settings})

    def save(self, cell: Cell, result: dict[str, Any]) -> None:
        # The settings go into each cell too, since cells can be copied between folders.
        content = {"cell": cell.name, "settings": self._settings, "result": result}
        document = {**stamp("study cell", self.version), **content, "sha256": _digest(result)}
        write_json(self._path(cell), document)

    def load(self, cell: Cell) -> dict[str, Any] | None:
        """The saved result, or None if the cell has not finished."""
        path = self._path(cell)
        if not path.exists():
            return None
        try:
            with reading(path, "study cell"):
                document = read_json(path)
                check_stamp(document, "study cell", VERSION)
                if document["sha256"] != _digest(document["result"]):
                    raise ValueError("its result does not match its checksum")
                if document["cell"] != cell.name:
                    raise ValueError(f"it holds the cell {document['cell']!r}")
                if document["version"] != self.version:
                    raise ValueError(f"it belongs to a study of version {document['version']}")
                if differences := self._differences(document):
                    raise ValueError(f"it was made with {differences}")
        except FileFormatError as error:
            raise FileFormatError(f"{error}. To run the cell again, delete the file") from error
        return document["result"]

    def _path(self, cell: Cell) -> Path:
        return self.folder / "cells" / f"{cell.name}.json"

    def _check_manifest(self) -> None:
        if not self._manifest.exists():
            return
        with reading(self._manifest, "study"):
            document = read_json(self._manifest)
            check_stamp(document, "study", VERSION)
            differences, self.version = self._differences(document), document["version"]
        if differences:
            raise ValueError(
                f"{self.folder} holds a study made with {differences}; resume it with its own "
                "settings or choose another folder"
            )

    def _differences(self, document: Any) -> str:
        saved = document["settings"]
        return " and ".join(
            f"{name}={saved[name]!r} (not {value!r})"
            for name, value in self._settings.items()
            if saved[name] != value
        )


def _digest(result: Any) -> str:
    return hashlib.sha256(json.dumps(result, sort_keys=True).encode()).hexdigest()
