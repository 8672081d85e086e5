"""A record's marks and thumbnails as plain data, for the `course` of a save."""

from typing import Any

from tui_ppca.errors import InputError, whole
from tui_ppca.files.packing import pack, unpack_array
from tui_ppca.files.text import valid_unicode
from tui_ppca.runs.bookmarks import LONGEST_MARK_NOTE, MOST_MARKS, Bookmark, Thumbnail, sampling_of
from tui_ppca.runs.record import RunRecord


def thumbnail_fields(thumbnail: Thumbnail) -> dict[str, Any]:
    """Return a thumbnail without its model, which the record's edits give again."""
    return {"time": thumbnail.time, "params": dict(thumbnail.params), "cells": pack(thumbnail.cells).decode()}


def read_thumbnail(fields: dict[str, Any], record: RunRecord) -> Thumbnail:
    """Return the thumbnail that `thumbnail_fields` described, which must be of a step of the record."""
    time = whole("a marked step", fields["time"], record.start.time, record.end)
    model = record.model_at(time)
    params = model.parameters.resolve(fields["params"])
    blank = model.lattice.blank(params)["cells"]
    width, height = (len(range(0, side, sampling_of(record.moment.size))) for side in record.moment.size)
    cells = unpack_array(fields["cells"], "picture", (*blank.shape[:-2], height, width), blank.dtype)
    model.lattice.check_cells(cells, params)
    return Thumbnail(time, model, params, cells)


def mark_fields(mark: Bookmark) -> dict[str, Any]:
    return {"id": mark.identity, "note": valid_unicode(mark.note), **thumbnail_fields(mark.thumbnail)}


def read_marks(entries: list[dict[str, Any]], record: RunRecord) -> tuple[Bookmark, ...]:
    """Return the marks that `mark_fields` described, in the order of their steps."""
    if len(entries) > MOST_MARKS:
        raise InputError(f"it is past the limit of {MOST_MARKS} marks")
    marks = [
        Bookmark(str(fields["id"]), str(fields["note"])[:LONGEST_MARK_NOTE], read_thumbnail(fields, record))
        for fields in entries
    ]
    return tuple(sorted(marks, key=lambda mark: mark.time))
