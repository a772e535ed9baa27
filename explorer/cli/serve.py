"""The commands that serve the dashboards, and that write the lessons for use without a server."""

from pathlib import Path
from typing import Annotated

from typer import Option

from explorer.cli import options
from explorer.cli.console import progress, tell


def serve(
    port: Annotated[int | None, Option(metavar="N", min=0, max=65_535, help="Default: 5006, or a free one.")] = None,
    browser: Annotated[bool, Option(" /--no-browser", help="Do not open a browser.", show_default=False)] = True,
    classroom: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Serve to the room, on this address of this machine, and show its QR code."),
    ] = None,
    data: Annotated[Path | None, Option(metavar="DIR", help="A folder of files that every visitor may open.")] = None,
    lessons: Annotated[Path | None, Option(metavar="DIR", help="A folder of further lessons.")] = None,
    class_key: Annotated[
        str | None, Option(metavar="KEY", help="Let in only those who give this key. 'random' makes one up.")
    ] = None,
    memory: Annotated[
        float | None, Option(metavar="GB", min=0.05, help="For all visitors' data together. In a classroom: 4.")
    ] = None,
    disk: Annotated[
        float | None, Option(metavar="GB", min=0, help="For all visitors' files together. In a classroom: 10.")
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        Option(metavar="NAME[:PORT]", help="Also answer to this name, such as a proxy's. Repeat for each."),
    ] = None,
    answers: Annotated[
        Path | None, Option(metavar="DIR", help="Keep a class's answers here, and serve the lecturer's view.")
    ] = None,
    lecturer_key: Annotated[
        str | None, Option(metavar="KEY", help="For the lecturer's view. Default: one that is kept with the answers.")
    ] = None,
) -> None:
    """Serve the workbench, the lessons and the injection check, on 127.0.0.1."""
    from explorer.dashboard.server import run

    run(port, browser, classroom, data, lessons, class_key, memory, disk, allow_host or (), answers, lecturer_key)


def export(
    output: Annotated[Path, Option(metavar="DIR", help="Folder for index.html.")],
    lessons: Annotated[Path | None, Option(metavar="FOLDER", help="A folder of further lessons.")] = None,
    data: Annotated[Path | None, Option(metavar="DIR", help="A folder that holds the lessons' real events.")] = None,
    frames: Annotated[
        int, Option(metavar="N", min=1, max=2000, help="The most settings to store for one step. Fewer are quicker.")
    ] = 160,
    overwrite: options.Overwrite = False,
) -> None:
    """Write the lessons and the opening scene as one page that needs no server and no network."""
    from explorer.dashboard import settings

    settings.set_folders({settings.LESSONS: lessons, settings.DATA: data})

    from explorer.dashboard.export import export_lessons

    with progress() as report:
        path, notes = export_lessons(output, frames, overwrite, report)
    tell(notes)
    tell([f"{path} ({path.stat().st_size / 1e6:.1f} MB)"], "Wrote")
