"""Telling a visitor's files apart by their content. A damaged file goes to the reader that can best say how."""

import re
from contextlib import suppress
from enum import Enum
from pathlib import Path

from explorer.data import ligolw
from explorer.data.archives import is_npz
from explorer.data.json_file import read_json
from explorer.data.noise_file import read_noise
from explorer.data.saved_files import is_json, kind_of
from explorer.data.strain_files.caches import is_cache
from explorer.data.strain_files.folders import what_else
from explorer.data.text import first_bytes, read_text
from explorer.errors import InputError
from explorer.search import result_file
from explorer.studies import bilby_file, saved_estimate


class FileKind(Enum):
    """Each value names the kind in a sentence."""

    STRAIN = "strain"
    SCENARIO = "a scenario"
    RESULT = "a search's result"
    ESTIMATE = "an estimate"
    SAMPLES = "an estimate's samples"
    NOISE = "a noise curve"
    TABLE = "an injection table"
    LESSON = "a lesson"
    ANSWERS = "a student's answers"
    CACHE = "a cache"
    OTHER = "not an input"


ANSWERS_KIND = "student's answers"
_SAVED = {result_file.KIND: FileKind.RESULT, saved_estimate.KIND: FileKind.ESTIMATE, ANSWERS_KIND: FileKind.ANSWERS}
_NOT_STRAIN = {"a table of sources": FileKind.TABLE, "a spectrum": FileKind.NOISE, "not strain": FileKind.OTHER}
_HEAD_BYTES = 8192
_TOML_LINE = re.compile(r"^\s*(detectors\s*=|\[\[?\s*(detectors|injections|search|scenario|steps)\b)", re.I | re.M)
_LESSON_LINE = re.compile(r"^\s*(\[\[\s*steps\s*\]\]|steps\s*=)", re.I | re.M)
_SAMPLES_HEADER = re.compile(r".*\bnetwork_optimal_snr\b.*\blog_likelihood\b.*\bformat\b")
_SHORT_CURVE_BYTES = 100_000
"""A bare table of this size may have too few rows to be told from strain by the spacing of its first column."""


def _json_kind(path: Path, head: str) -> FileKind:
    try:
        document = read_json(path)
    except InputError:
        kind = next((kind for name, kind in _SAVED.items() if f'"{name}"' in head), None)
        if kind is None:
            raise
        return kind
    if kind := _SAVED.get(kind_of(document)):
        return kind
    is_ours = kind_of(document) or (isinstance(document, dict) and document.get("sampler") == bilby_file.SAMPLER)
    return FileKind.OTHER if is_ours or not re.search("mass|chirp", head, re.I) else FileKind.TABLE


def _xml_kind(path: Path) -> FileKind:
    text = read_text(path)
    if re.search(r"sim_(inspiral|cbc)", text):
        return FileKind.TABLE
    return FileKind.NOISE if "FrequencySeries" in text else FileKind.OTHER


def recognise(path: Path, alone: bool = True) -> FileKind:
    """What a file holds. One that comes ``alone`` and is like nothing else is taken for strain."""
    if not path.stat().st_size:
        return FileKind.STRAIN if alone or not what_else(path, in_folder=True) else FileKind.OTHER
    if is_npz(path):  # the names and headers of its arrays are text
        return FileKind.OTHER if not alone and what_else(path, in_folder=True) else FileKind.STRAIN
    head = first_bytes(path, _HEAD_BYTES).replace(b"\0", b"").decode(errors="ignore").replace("\r", "\n")
    head = head.lstrip("\ufeff")
    if is_json(path):
        return _json_kind(path, head)
    if re.match(r"\s*<!doctype html", head, re.I):
        return FileKind.OTHER
    if ligolw.is_xml(path):
        return _xml_kind(path)
    if path.suffix.lower() == ".toml" or (_TOML_LINE.search(head) and path.suffix.lower() != ".md"):
        return FileKind.LESSON if _LESSON_LINE.search(read_text(path)) else FileKind.SCENARIO
    if is_cache(path):
        return FileKind.CACHE
    if _SAMPLES_HEADER.match(head):
        return FileKind.SAMPLES
    kind = _NOT_STRAIN.get(what_else(path, in_folder=not alone) or "", FileKind.STRAIN)
    if kind in (FileKind.STRAIN, FileKind.OTHER) and path.stat().st_size < _SHORT_CURVE_BYTES:
        with suppress(InputError):
            read_noise(path)
            return FileKind.NOISE
    return kind
