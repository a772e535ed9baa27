"""The lecturer's view: the lessons, with the class's answers and the means to lead it."""

from explorer.dashboard.apps.lessons.lecturer import controls, figures  # noqa: F401  # the page names these
