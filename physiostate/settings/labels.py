"""The ``[labels]`` settings."""

from pydantic import Field

from physiostate.settings.section import Section


class LabelSettings(Section):
    auto_from_s: float = Field(
        default=1500.0, gt=0, description="A training span this long is auto-labelled, a shorter one whole."
    )
    skip_start_s: float = Field(
        default=300.0, ge=0, description="Opening part of an auto-labelled span that is never labelled."
    )
    skip_end_s: float = Field(
        default=600.0, ge=0, description="Closing part of an auto-labelled span that is never labelled."
    )
    narrow_smoothing_s: float = Field(
        default=650.0, gt=0, description="Savitzky-Golay width for heart rate and pulse delay."
    )
    wide_smoothing_s: float = Field(
        default=950.0, gt=0, description="Savitzky-Golay width for the stress index and the GSR's spread."
    )
    min_stretch_s: float = Field(default=300.0, ge=0, description="Shortest stretch that may be chosen.")
