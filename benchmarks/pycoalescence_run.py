"""One pycoalescence sample of the infinite plane, run under the Python that has it installed.

Prints JSON: seconds, megabytes above the imports, and richness.
"""

import json
import logging
import sys
import tempfile
import time

from peak import peak_megabytes
from pycoalescence import Simulation

size, sigma, nu, seed = int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4])
before = peak_megabytes()
with tempfile.TemporaryDirectory() as folder:
    began = time.perf_counter()
    simulation = Simulation(logging_level=logging.CRITICAL)
    simulation.set_simulation_parameters(
        seed=seed,
        task=1,
        output_directory=folder,
        min_speciation_rate=nu,
        sigma=sigma,
        deme=1,
        dispersal_method="normal",
        landscape_type="infinite",
    )
    simulation.set_map("null", size, size)
    simulation.set_speciation_rates([nu])
    simulation.run()
    seconds = time.perf_counter() - began
    richness = simulation.get_species_richness(1)
peak = peak_megabytes()
print(json.dumps({"seconds": seconds, "megabytes": peak - before, "richness": richness}))
