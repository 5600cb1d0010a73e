"""The scenario fields that name files of places, with the methods that load them."""

import warnings
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from mec_gym.core.errors import InputError, InputWarning
from mec_gym.core.scenario import Scenario
from mec_gym.core.types import Floats
from mec_gym.world.places import DataFile, data_file, site_positions

# For each role, such as `latitude` or `x_km`, the name of a column, or its number counted from 1.
Columns = dict[str, Annotated[str, Field(coerce_numbers_to_str=True)]]


def needs_file(scenario: Scenario, field: str) -> None:
    """For validators: refuse a mapping of columns that no file would be read with."""
    if getattr(scenario, f"{field}_columns") and not isinstance(getattr(scenario, field), Path):
        raise InputError(f"{field}_columns has no effect unless {field} names a file.")


class SiteFields(Scenario):
    """The fields of an environment whose access points can stand at real sites."""

    sites: Path | None = Field(None, description="a file or folder of sites to take the access points from")
    sites_columns: Columns = Field({}, description="the sites' columns by role, as {latitude: y}")
    skip_bad_rows: bool = Field(False, description="skip and count a file's bad rows, in place of an error")

    @model_validator(mode="after")
    def _sites_for_columns(self) -> Self:
        needs_file(self, "sites")
        return self

    def sites_file(self) -> DataFile | None:
        """`sites` with the options that it is read with."""
        if self.sites is None:
            return None
        return data_file(self.sites, self.sites_columns, self.skip_bad_rows)

    def site_positions(self) -> Floats | None:
        """(sites, 2) in metres, read-only; None without `sites`."""
        file = self.sites_file()
        return None if file is None else site_positions(file)


class UserSiteFields(SiteFields):
    """The fields of an environment whose users can stand at real places too."""

    user_sites: Path | None = Field(None, description="a file or folder of user positions around the sites")
    user_sites_columns: Columns = Field({}, description="the users' columns by role, as {latitude: y}")

    @model_validator(mode="after")
    def _sites_for_users(self) -> Self:
        needs_file(self, "user_sites")
        if self.user_sites is not None and self.sites is None:
            raise InputError("user_sites needs sites, the file of the stations that those users join.")
        return self

    def user_positions(self, range_m: float) -> Floats | None:
        """(places, 2) in metres on the map of the sites, read-only; None without `user_sites`.

        Places further than `range_m` from every site give a warning, or an error if all of them are.
        """
        from scipy.spatial import KDTree

        sites = self.sites_file()
        if self.user_sites is None or sites is None:
            return None
        users = site_positions(data_file(self.user_sites, self.user_sites_columns, self.skip_bad_rows), sites)
        apart_m = KDTree(site_positions(sites)).query(users)[0]
        far = apart_m > range_m
        if far.all():
            raise InputError(
                f"user_sites: the nearest user in {self.user_sites} is {apart_m.min() / 1000:,.1f} km from "
                "any site, out of every range. Are latitude and longitude swapped in one of the files?"
            )
        if far.any():
            warnings.warn(
                f"user_sites: {far.sum():,} of the {len(far):,} places in {self.user_sites} are out of range "
                f"of every site. The range is {range_m:,.0f} m, and one is {apart_m.max():,.0f} m away.",
                InputWarning,
                stacklevel=2,
            )
        return users
