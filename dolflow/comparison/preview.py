"""What a comparison would do, without doing it."""

from typing import TYPE_CHECKING

from dolflow.calibration import preview as single
from dolflow.comparison.groups import Groups

if TYPE_CHECKING:
    import xarray as xr


def expected_seconds(groups: Groups, cores: int) -> float:
    """The groups share the cores. Each one's allowance for starting covers its K_D."""
    count = len(groups.members)
    each = [single.expected_seconds(group.prepared, max(cores // count, 1)) for group in groups.members]
    return sum(each) / min(cores, count)


def expected_time(groups: Groups, cores: int) -> str:
    return single.time_in_words(expected_seconds(groups, cores), f"{len(groups.members)} groups", cores)


def preview(groups: Groups, cores: int) -> "xr.DataTree":
    import xarray as xr

    attrs = {
        "understood": groups.understood,
        "warnings": groups.warnings,
        "expected_seconds": expected_seconds(groups, cores),
    }
    fits = {f"fits/{group.folder}": single.preview(group.prepared, cores) for group in groups.members}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **fits})
