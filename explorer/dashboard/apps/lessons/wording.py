"""A step's words as HTML, for the served lessons and the exported ones alike."""

import re
from functools import lru_cache
from html import escape

from markdown_it import MarkdownIt

from explorer.dashboard.apps.lessons.answers import Answer
from explorer.dashboard.apps.lessons.files import CHOICE_LETTERS, Prediction, Step
from explorer.dashboard.apps.lessons.marking import with_unit
from explorer.dashboard.apps.lessons.quantities import QUANTITIES
from explorer.dashboard.apps.lessons.solutions import Solution
from explorer.dashboard.apps.lessons.state import LessonStore
from explorer.dashboard.apps.lessons.steps import StepStore
from explorer.dashboard.state.jobs import Pending, explain
from explorer.plots import markup

_PLAIN_HINT = "the answer is for the settings that are on the screen now, and can be worked out from the plots."


@lru_cache(maxsize=512)
def html(text: str) -> str:
    """Markdown without raw HTML or pictures. Formulas are set aside, so that their underscores survive."""
    formulas = re.findall(r"\$[^$]+\$", text)
    made = MarkdownIt("commonmark", {"html": False}).disable("image").render(re.sub(r"\$[^$]+\$", "\ue000", text))
    return re.sub("\ue000", lambda _: escape(formulas.pop(0)) if formulas else "", made)


def _said(words: str, kind: str = "") -> str:
    """What a student typed is in it, and a dollar sign there must not start a formula."""
    return markup.paragraphs([words], kind).replace("$", "<span>$</span>")


def text(store: StepStore) -> str:
    step = store.step
    count = f'<span class="note">{store.step_index + 1} of {len(store.lesson.steps)}</span>'
    words = step.predict.text if step.predict and not store.revealed else ""
    return f"<h3>{escape(step.title)} {count}</h3>{html(words or step.text)}"


def asked(question: str) -> str:
    return f"<b>{html(question)}</b>"


def hint(step: Step) -> str:
    return html(f"**Hint:** {step.hint or _PLAIN_HINT}")


def label(prediction: Prediction | None, choice: str) -> str:
    """A choice under its letter, by which a room can talk of it."""
    texts = [known.text for known in prediction.choices] if prediction else []
    return f"{CHOICE_LETTERS[texts.index(choice)]}. {choice}" if choice in texts else choice


def reasons(prediction: Prediction, left_out: tuple[str, ...] = ()) -> str:
    """Each choice, and why it is right or wrong."""
    return "".join(
        f'<p class="choice"><b>{escape(label(prediction, choice.text))}</b></p>{html(choice.why)}'
        for choice in prediction.choices
        if choice.text not in left_out
    )


def truth_line(prediction: Prediction, solution: Solution) -> str:
    """Unlike a question's answer, it is for the settings that were predicted, whatever they are now."""
    if solution.number is not None:
        return (
            f"For the settings in the question it is {with_unit(solution.number, QUANTITIES[prediction.answer].unit)}."
        )
    return f"The answer is {label(prediction, solution.choice).rstrip('.')}." if solution.choice else ""


def outcome(prediction: Prediction, solution: Solution, given: str | None, right: bool = False) -> str:
    """The verdict on a prediction, with its reasons. ``given`` is None if there was none."""
    whys = {choice.text: html(choice.why) for choice in prediction.choices}
    truth = truth_line(prediction, solution)
    if given is None:
        words = _said(truth, "good")
    elif prediction.tap:
        verdict = "Right. Your ring is on target." if right else "Not quite. Compare your ring with the plot."
        words = _said(verdict, "good" if right else "warning")
    elif right:
        words = _said(f"Right. {truth}", "good")
    else:
        words = _said(f"Not quite. You predicted {label(prediction, given).rstrip('.')}.", "warning")
        words += whys.get(given, "") + _said(truth, "good")
    words += whys.get(solution.choice, "") + html(prediction.explanation)
    if others := reasons(prediction, (solution.choice, given or "")):
        words += f'<details><summary class="note">The other choices</summary>{others}</details>'
    return words


def challenge_outcome(store: StepStore, given: str | None) -> str:
    assert store.hidden is not None
    truth = f"Seed {store.seed} hides {store.hidden.truth}."
    if given in (None, store.hidden.answer):
        return _said(f"Right. {truth}" if given else truth, "good")
    return _said(f"Not quite. {truth}", "warning")


def _ballot_reply(store: LessonStore) -> str:
    prediction = store.step.predict
    cast: Answer | None = store.vote_cast
    if not store.revealed:
        if cast and store.following:
            said = label(prediction, cast.given).rstrip(".")
            return _said(f"You answered {said}. Your lecturer will reveal the answer.", "note")
        if not store.votes:
            return "".join(_said(label(prediction, choice)) for choice in store.ballot_choices())
        if store.vote > 1:
            return _said("Second vote: talk to a neighbour who disagrees, and answer again.", "good")
        return _said("One moment: the step is still being worked out.", "note") if store.reveal_is_due else ""
    if prediction is None:
        return challenge_outcome(store, store.attempts.typed or (cast.given if cast else None))
    try:
        solution = store.solution()
    except Pending:
        return _said("Working out the answer…", "note")
    except Exception as error:
        return _said(explain(error), "warning")
    if (cast := store.vote_cast) is None:
        return outcome(prediction, solution, None)
    right = solution.accepts(cast.given, cast.tap or (cast.value or 0.0,)) if cast.right is None else cast.right
    return outcome(prediction, solution, cast.given, right)


def question_and_reply(store: LessonStore) -> tuple[str, str]:
    """What stands above the controls that take an answer, and what stands below them."""
    step = store.step
    if store.lesson.blind:
        question = step.question or ("" if store.votes else "What is hidden in these data?")
        return asked(question), _ballot_reply(store) + (html(step.explanation) if store.revealed else "")
    if step.predict and (store.predicting or not step.question):
        return asked(f"Predict: {step.predict.question}"), _ballot_reply(store)
    attempts = store.attempts
    reply = store.verdict + (html(step.explanation) if attempts.explained else hint(step) if attempts.hinted else "")
    return (_ballot_reply(store) if step.predict and not reply else "") + asked(step.question), reply
