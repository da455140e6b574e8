"""A result whose names hold a slash, which NetCDF keeps for its groups."""

from typing import Any

import xarray


class QuotientDataset(xarray.Dataset):
    """In a file, I/N is named I÷N, and has I/N as its `long_name`."""

    __slots__ = ()

    def to_netcdf(self, *arguments: Any, **options: Any) -> Any:
        names = {name: str(name).replace("/", "÷") for name in self.variables if "/" in str(name)}
        stored = self.copy().rename(names)
        for name, stored_name in names.items():
            stored[stored_name].attrs.setdefault("long_name", name)
        if encoding := options.get("encoding"):
            options["encoding"] = {names.get(name, name): way for name, way in encoding.items()}
        return xarray.Dataset.to_netcdf(stored, *arguments, **options)
