"""The `track` section of a plant file."""

from flowsheets.section import Section


class TrackSection(Section):
    def names(self) -> list[str]:
        """The quantities that this section mentions, so that they are checked and compiled with the plant."""
        return []
