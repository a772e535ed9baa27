"""The lessons and the opening scene as one page that needs no server.

Each step is opened as the server opens it, and its controls are worked through a range of settings (``exploring``).
What the screen then shows is a frame (``frames``), whose figures are compressed onto a ``shelf``. The ``page`` holds
the frames, and ``assets/scripts/offline`` picks among them. The browser computes no physics but the opening scene's.
"""

from collections.abc import Callable
from pathlib import Path

from explorer.dashboard.apps.lessons.files import all_lessons
from explorer.dashboard.export import page
from explorer.dashboard.export.frames import Recorder, Recordings
from explorer.dashboard.export.steps import opening_scene, step_block
from explorer.data.outputs import claim_folder, write_atomically
from explorer.errors import InputError
from explorer.limits import MAX_EXPORT_BYTES
from explorer.studies.warm_up import start_warm_up

__all__ = ["export_lessons"]

_FILE = "index.html"
_FRAMES_SHARE = 0.9
"""Of the limit, at which the steps aim. Each may pass its part by a frame or two."""
_MOST_STEP_BYTES = 1_500_000
"""Which a phone unpacks without a pause."""


def export_lessons(
    folder: Path, most_frames: int, overwrite: bool = False, report: Callable[[str, float], None] = lambda *_: None
) -> tuple[Path, list[str]]:
    """Write the page, and return its path with notes on what it lacks."""
    lessons = all_lessons()
    claim_folder(folder, [_FILE], overwrite)
    report("Loading the search's kernels", 0.0)
    start_warm_up().result()  # so that no replay shows the wait for them
    recordings = Recordings()
    blocks = [opening_scene()]
    places = [(name, index) for name, lesson in lessons.items() for index in range(len(lesson.steps))]
    room = 0.75 * (_FRAMES_SHARE * MAX_EXPORT_BYTES - len(page.html(lessons, blocks)))  # base64 takes 4 bytes for 3
    notes: list[str] = []
    for count, (name, index) in enumerate(places):
        where = f"{name}, step {index + 1}"
        report(f"Recording {where}", count / len(places))
        # Most steps need less than their share, so each may take up to three times that.
        allowed = min(_MOST_STEP_BYTES, 3 * room / (len(places) - count + 2))
        store = Recorder(lessons, recordings)
        try:
            block, lacking = step_block(store, name, index, most_frames, max(allowed, 1))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        finally:
            store.close()
        blocks.append(block)
        room -= len(block)
        notes += [f"{where}: {sentence}" for sentence in lacking]
    content = page.html(lessons, blocks)
    if len(content) > MAX_EXPORT_BYTES:
        raise InputError(
            f"These {len(places)} steps take {len(content) / 1e6:.0f} MB even with few settings, and the limit is "
            f"{MAX_EXPORT_BYTES / 1e6:.0f} MB. Export fewer lessons at a time."
        )
    write_atomically(folder / _FILE, content)
    return folder / _FILE, notes
