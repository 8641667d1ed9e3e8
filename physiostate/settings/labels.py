"""The ``[labels]`` settings."""

from physiostate.settings.section import Section


class LabelSettings(Section):
    pass
