"""Write the simulated data of the coal-flow example: python -m benchmarks.coal_flow.example_data"""

import numpy as np

from benchmarks.coal_flow import bench, estimators
from steamfit.examples import folders

if __name__ == "__main__":
    folder, request = folders()["coal-flow"], bench.load_step(900).request
    quality = np.where(np.arange(len(request)) * bench.SAMPLE < 600, 1.0, 0.95)
    readings, true = bench.run(bench.Experiment(request, quality, seed=200))
    readings = readings.drop(columns="coal_test").assign(true_coal=true["coal"])
    readings.to_csv(folder / "data.csv", float_format="%.5g")
    for load in (550, 460):
        estimators.identification_run(load).loc[:1199].to_csv(folder / f"test-{load}MW.csv", float_format="%.5g")
