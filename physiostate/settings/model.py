"""The ``[model]`` settings."""

from physiostate.settings.section import Section


class ModelSettings(Section):
    pass


THESIS_MODEL: dict[str, object] = {}
