"""The lecturer's figures: the tallies, who is where, and the scores."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from explorer.dashboard.apps.lessons.answers import Answer
from explorer.dashboard.apps.lessons.files import CHOICE_LETTERS
from explorer.dashboard.apps.lessons.lecturer.state import LecturerStore
from explorer.dashboard.apps.lessons.quantities import QUANTITIES
from explorer.dashboard.widgets.figures import figure
from explorer.plots import markup, tally
from explorer.plots.drawing.chart import Chart

_MOST_SCORES = 10


def _title(votes: Sequence[list[Answer]], marked: bool) -> str:
    """How many answered, and once it is no secret how many were right."""
    counts = [f"{sum(bool(a.right) for a in vote)} of {len(vote)}" if marked else str(len(vote)) for vote in votes]
    noun = "right" if marked else "answer" + "s" * (len(votes[0]) != 1)
    return f"{counts[0]} {noun}" + "".join(f", then {count}" for count in counts[1:])


def _votes(store: LecturerStore) -> list[list[Answer]]:
    assert store.ballot is not None
    return [store.room.book.to(store.ballot, vote) for vote in range(1, store.vote + 1)]


def _by_choice(title: str, choices: Sequence[str], labels: Sequence[str], votes: Sequence[list[Answer]]) -> Chart:
    """Answers to a choice that has since been reworded get a bar of their own."""
    indices = [[choices.index(a.given) if a.given in choices else len(choices) for a in vote] for vote in votes]
    others = ["Other"] * any(len(choices) in vote for vote in indices)
    return tally.choice_tally(title, [*labels, *others], indices)


def _values(votes: Sequence[list[Answer]]) -> list[list[float]]:
    return [[answer.value for answer in vote if answer.value is not None] for vote in votes]


@figure("class.ballot")
def ballot(store: LecturerStore) -> Any:
    prediction = store.step.predict
    solution = store.solution() if store.revealed else None
    votes = _votes(store)
    title = _title(votes, store.revealed)
    if prediction and prediction.tap:
        taps = [[answer.tap for answer in vote if answer.tap] for vote in votes]
        tapped = (
            solution.target.chart if solution and solution.target else store.figure(prediction.tap.figure).draw(store)
        )
        return tally.tap_tally(title, tapped, taps) if isinstance(tapped, Chart) else tapped
    if choices := store.ballot_choices():
        names = CHOICE_LETTERS if prediction and prediction.choices else choices
        labels = [
            f"{name} (right)" if solution and solution.choice == choice else name
            for name, choice in zip(names, choices, strict=False)
        ]
        return _by_choice(title, choices, labels, votes)
    assert prediction is not None
    return tally.number_tally(
        title, QUANTITIES[prediction.answer].unit, _values(votes), solution.number if solution else None
    )


@figure("class.question")
def question(store: LecturerStore) -> Chart:
    votes = [store.room.book.to(store.poll_on("question", store.step.question), 1)]
    title = f"First tries: {_title(votes, True)}"
    if not store.quantity.choices:
        return tally.number_tally(title, store.quantity.unit, _values(votes), None)
    choices = list(dict.fromkeys([*store.quantity.choices(store), *(answer.given for answer in votes[0])]))[:12]
    return _by_choice(title, choices, choices, votes)


@figure("class.caveats")
def caveats(store: LecturerStore) -> str:
    """What the tallies on the screen do not show."""
    answers = [answer for vote in _votes(store) for answer in vote] if store.ballot else []
    lines = []
    if store.step.question and not store.predicting and not store.lesson.blind:
        answers += store.room.book.to(store.poll_on("question", store.step.question), 1)
        lines.append("A try is marked against that student's own settings.")
    if seen := sum(answer.seen for answer in answers):
        lines.append(f"{seen} of these came from students who had seen the answer.")
    if handed_in := sum(bool(answer.source) for answer in answers):
        lines.append(f"{handed_in} came in files, with the marks that those hold.")
    return markup.paragraphs([" ".join(lines)], "note")


@figure("class.places")
def places(store: LecturerStore) -> str:
    present = store.room.present
    numbered = {name: f"{n}. {lesson.title}" for n, (name, lesson) in enumerate(store.lessons.items(), 1)}
    counts = {name: len(lesson.steps) for name, lesson in store.lessons.items()}
    steps = range(max(counts.values()))
    rows = [
        [title, *(str(present[name, index] or "·") if index < counts[name] else "" for index in steps)]
        for name, title in numbered.items()
    ]
    elsewhere = sum(count for (name, index), count in present.items() if index >= counts.get(name, 0))
    table = markup.table(["Lesson, and step", *(str(index + 1) for index in steps)], rows, "Who is where")
    return table + markup.paragraphs([f"In lessons of their own: {elsewhere}."] if elsewhere else [], "note")


@figure("class.scores")
def scores(store: LecturerStore) -> str:
    """Without the round that is still open."""
    room = store.room
    leader = room.leader
    undecided = leader.ballot if leader and not leader.revealed else None
    labels = room.book.labels()
    played = [answer for answer in room.book.by(labels) if answer.part == "round" and answer.poll != undecided]
    if not played:
        return markup.heading("Scores") + markup.paragraphs(["No round of the challenge has ended yet."], "note")
    points: Counter[str] = Counter()
    for answer in played:
        points[answer.student] += answer.points
    ranked = points.most_common()
    totals = [total for _, total in ranked]
    rows = [[str(totals.index(total) + 1), labels[student], str(total)] for student, total in ranked[:_MOST_SCORES]]
    rounds = len({answer.poll for answer in played})
    table = markup.table(["Place", "Student", "Points"], rows, f"Scores after {rounds} round{'s' * (rounds > 1)}")
    more = len(ranked) - _MOST_SCORES
    return table + markup.paragraphs(
        [f"And {more} more, with up to {totals[_MOST_SCORES]}."] if more > 0 else [], "note"
    )
