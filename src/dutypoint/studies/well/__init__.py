"""What a VFD saves on well pumps."""

from dutypoint.studies.well.saving import YEAR, well_saving

__all__ = ["YEAR", "well_saving"]
