"""The exported page. It is one file, as a phone that opens a page from its storage lets it read no other."""

import json
import re
from base64 import b64encode
from collections.abc import Mapping, Sequence
from pathlib import Path

import panel as pn

from explorer.dashboard.apps.lessons import answers
from explorer.dashboard.apps.lessons.files import Lesson
from explorer.dashboard.frame.glossary import glossary_json
from explorer.dashboard.frame.shell import asset_text, component_styles
from explorer.dashboard.state.recognising import ANSWERS_KIND
from explorer.dashboard.widgets.opening import scene_script
from explorer.plots.drawing.canvas import chart_script
from explorer.studies.teaching.arithmetic import LONGEST
from explorer.version import VERSION

_SHARED_SCRIPTS = ("components.js", "names.js", "glossary.js", "tables.js", "message.js", "download.js", "mollweide.js")
_OWN_SCRIPTS = ("numbers", "blocks", "parts", "figures", "frames", "controls", "answers", "asking", "page")
_KATEX_NOTICE = "/* KaTeX: MIT licence, copyright Khan Academy and other contributors. https://katex.org */\n"


def _katex() -> str:
    """The copy that Panel ships. It writes MathML, which needs no fonts."""
    folder = next(Path(pn.__file__).parent.glob("dist/bundled/katex/katex*/dist"))
    names = ("katex.min.js", "contrib/auto-render.min.js")
    return _KATEX_NOTICE + ";\n".join((folder / name).read_text(encoding="utf-8") for name in names)


def _as_script(value: object) -> str:
    return json.dumps(value).replace("<", "\\u003c")


def html(lessons: Mapping[str, Lesson], blocks: Sequence[bytes]) -> bytes:
    """``blocks`` are the opening scene's, and then each step's in turn."""
    listed = [{"name": name, "title": lesson.title, "steps": len(lesson.steps)} for name, lesson in lessons.items()]
    limits = {"typed": LONGEST, "name": answers.LONGEST_NAME, "tries": answers.MOST_TRIES}
    constants = {
        "shadowStyle": component_styles() + asset_text("style", "offline.css"),
        "LESSONS": listed,
        "LIMITS": limits,
        "ANSWERS_FILE": {"kind": ANSWERS_KIND, "format": answers.FORMAT},
    }
    script = [
        *(f"const {name} = {_as_script(value)}" for name, value in constants.items()),
        f"const explanations = {glossary_json()}",
        asset_text("scripts", *_SHARED_SCRIPTS),
        chart_script(),
        f"function playScene(holder, data, state) {{\n{scene_script()}\n}}",
        asset_text("scripts", *(f"offline/{name}.js" for name in _OWN_SCRIPTS)),
    ]
    parts = {
        "version": VERSION,
        "style": asset_text("style", "colours.css", "shell.css", "message.css"),
        "katex": _katex(),
        "script": "\n".join(script),
        "blocks": "\n".join(
            f'<script type="application/octet-stream" id="block-{number}">{b64encode(block).decode()}</script>'
            for number, block in enumerate(blocks)
        ),
    }
    return re.sub(r"\{\{ (\w+) \}\}", lambda found: parts[found[1]], asset_text("", "offline.html")).encode()
