"""Choosing among the channels of a frame file, the series of an HDF5 file or the columns of a table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from explorer.data.strain import detector_in
from explorer.errors import InputError, MissingDetail

_MOST_LISTED = 12


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(name[:80] for name in names[:_MOST_LISTED]) + more


@dataclass(frozen=True)
class Channel:
    """A channel that the user asked for, with or without its prefix, and the detector that it is for."""

    name: str
    detector: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Channel":
        """From ``NAME`` or ``IFO=NAME``."""
        detector, _, name = text.rpartition("=")
        if not name.strip():
            raise InputError(f"--channel {text:.40} names no channel. Write it as NAME or IFO=NAME.")
        return cls(name.strip(), detector.strip().upper() or None)

    def matches(self, offered: str) -> bool:
        if self.name.lower().strip("/") == offered.lower():
            return True
        prefix, _, rest = offered.partition(":")
        return self.name.lower() == rest.lower() and self.detector in (None, prefix.upper())


@dataclass(eq=False)
class ChannelChoice:
    """The channels asked for in one reading of files, and what the files have offered so far."""

    wanted: tuple[Channel, ...] = ()
    offered: list[str] = field(default_factory=list)

    @classmethod
    def parse(cls, texts: str | Iterable[str] | None) -> "ChannelChoice":
        return cls(tuple(map(Channel.parse, [texts] if isinstance(texts, str) else texts or ())))

    def choose(self, file: str, offered: Sequence[str], likely: Sequence[str]) -> dict[str, str | None]:
        """The channels of one file to read, one for each detector, with the detector that the user gave each.

        ``likely`` are those of the ``offered`` that may be strain. They serve detectors for which none was asked.
        """
        self.offered += offered
        asked = {name: channel.detector for name in offered for channel in self.wanted if channel.matches(name)}
        served = {detector_in(name) for name in asked}
        others = [name for name in likely if not asked or detector_in(name) not in (None, *served)]
        chosen = asked | dict.fromkeys(others)
        detectors = {name: detector or detector_in(name) for name, detector in chosen.items()}
        for detector in detectors.values():
            rivals = [name for name in chosen if detector is None or detectors[name] in (detector, None)]
            if len(rivals) > 1:
                raise MissingDetail(
                    f"{file} has several series that may be strain: {_listed(rivals)}. Choose one with --channel.",
                    "channel",
                    file,
                    tuple(rivals),
                )
        return chosen

    def check_all_found(self) -> None:
        """Refuse a name that no file had, since other data than were meant would be searched."""
        for channel in self.wanted:
            if not any(map(channel.matches, self.offered)):
                names = list(dict.fromkeys(self.offered))
                known = f"They have {_listed(names)}" if names else "They name no channels"
                raise InputError(f"None of the strain files has the channel {channel.name:.80}. {known}.")
