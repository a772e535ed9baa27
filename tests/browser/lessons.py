"""Answering a lesson's step, on a served page or an exported one."""

from explorer.dashboard.apps.lessons.quantities import QUANTITIES


def predict_wrongly(visitor, prediction):
    """A wrong answer brings the most words. Taps go to the far north."""
    if prediction.tap:
        with visitor.acting():
            visitor.click_plot(prediction.tap.figure, 0.0, 0.93)
        visitor.press("lesson.send")
    elif prediction.choices:
        wrong = next(n for n, choice in enumerate(prediction.choices) if not choice.right)
        visitor.press(f"lesson.choice{wrong}")
    else:
        visitor.enter("lesson.typed", "-10^7")


def give_up(visitor, step):
    """Bring up the answer and its explanation, with which a step is at its fullest."""
    numeric = not QUANTITIES[step.answer].choices
    visitor.press("lesson.reveal" if numeric else "lesson.choice0")
    visitor.press("lesson.reveal" if numeric else "lesson.choice1")
