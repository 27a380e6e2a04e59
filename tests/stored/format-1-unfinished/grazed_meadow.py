"""A user's rule and observer. The folder's fingerprints cover this code, so never edit it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import ecoabm as eco

SPECIES = (1, 2, 3)


def share(labels, species):
    return float(np.mean(labels == species))


@dataclass(frozen=True)
class Grazing(eco.SiteDynamics):
    rate: float
    resistant: int = 1

    def update(self, site):
        if site.random() < self.rate:
            site.become(self.resistant)
        else:
            site.become(site.random_neighbor().species)


class CoverByHalf(eco.Observer):
    def __init__(self, digits=3, **timing):
        super().__init__(**timing)
        self.digits = digits

    def observe(self, community):
        rows = [
            (half, species, round(share(labels, species), self.digits))
            for half, labels in zip(("north", "south"), np.split(community.state, 2), strict=True)
            for species in SPECIES
        ]
        return pd.DataFrame(rows, columns=["half", "species", "share"])
