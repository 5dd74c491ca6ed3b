"""`budget=` on three real simulators, each with its own bundled data, beside a full study.

    pip install pvlib spotpy cantera
    python -m benchmarks.simulators [solar] [catchment] [ignition]

The full studies are kept as checkpoints in build/, so a second call is quick.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import sobolwidget as sw


def solar():
    """The yearly yield in kWh of 1 kW of panels in Greensboro, by pvlib."""
    import pvlib

    file = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    weather, site = pvlib.iotools.read_tmy3(file, coerce_year=1990)
    sun = pvlib.solarposition.get_solarposition(weather.index, site["latitude"], site["longitude"])
    day = (weather.ghi > 0).to_numpy()
    zenith, bearing = sun.apparent_zenith.to_numpy()[day], sun.azimuth.to_numpy()[day]
    dni, ghi, dhi, air, wind = weather[["dni", "ghi", "dhi", "temp_air", "wind_speed"]][
        day
    ].T.values

    def energy(tilt, azimuth, albedo, sunshine, soiling, u0, u1, gamma, inverter, efficiency):
        sky = (sunshine * each for each in (dni, ghi, dhi))
        light = pvlib.irradiance.get_total_irradiance(
            tilt, azimuth, zenith, bearing, *sky, albedo=albedo
        )["poa_global"]
        heat = pvlib.temperature.faiman(light, air, wind, u0, u1)
        power = pvlib.pvsystem.pvwatts_dc(light * (1 - soiling), heat, 1000, gamma)
        return np.nansum(pvlib.inverter.pvwatts(power, inverter, efficiency)) / 1000

    return energy, {
        "tilt": (15, 40),
        "azimuth": (150, 210),
        "albedo": (0.1, 0.35),
        "sunshine": stats.norm(1, 0.03),
        "soiling": (0.005, 0.06),
        "u0": (20, 32),
        "u1": (3, 9),
        "gamma": (-0.005, -0.003),
        "inverter": (750, 1000),
        "efficiency": (0.95, 0.98),
    }


def catchment():
    """The Nash–Sutcliffe efficiency of spotpy's HYMOD."""
    from spotpy.examples.spot_setup_hymod_python import spot_setup

    setup = spot_setup()
    seen = np.array(setup.evaluation())

    def efficiency(cmax, bexp, alpha, slow, quick):
        flow = np.array(setup.simulation([cmax, bexp, alpha, slow, quick]))
        return 1 - np.mean((flow - seen) ** 2) / seen.var()

    ranges = (1, 500), (0.1, 2), (0.1, 0.99), (0.001, 0.1), (0.1, 0.99)
    return efficiency, dict(zip(["cmax", "bexp", "alpha", "slow", "quick"], ranges, strict=True))


def ignition():
    """The seconds that hydrogen in air takes to ignite, by Cantera."""
    import cantera

    gas = cantera.Solution("h2o2.yaml")

    def delay(temperature, pressure, richness, steam):
        gas.TPX = (
            temperature,
            pressure * 1e5,
            {"H2": 2 * richness, "O2": 1, "N2": 3.76, "H2O": steam},
        )
        reactor = cantera.IdealGasReactor(gas, clone=False)
        network = cantera.ReactorNet([reactor])
        while temperature + 400 > reactor.T:
            network.step()
        return network.time

    ranges = (930, 1200), (1, 5), (0.5, 1.5), (0, 0.5)
    return delay, dict(zip(["temperature", "pressure", "richness", "steam"], ranges, strict=True))


def compare(title, result, full):
    gaps = np.abs(result.total - full.total)
    margins = np.hypot(*(each._baseline.nominal.half_width for each in (result, full)))
    print(f"\n== {title}\n{result}")
    print(f"Worst gap to the full study: {gaps.max():.3f}; {(gaps > margins).sum()} beyond noise.")


def main() -> None:
    warnings.simplefilter("ignore")
    Path("build").mkdir(exist_ok=True)
    for name in sys.argv[1:] or ("solar", "catchment", "ignition"):
        model, inputs = {"solar": solar, "catchment": catchment, "ignition": ignition}[name]()
        options = {"convention": "named", "progress": False}
        study = sw.Study(inputs, 1024, seed=1)
        study.run(model, checkpoint=f"build/{name}.checkpoint", trust_checkpoint=True, **options)
        full = study.analyze()
        print(f"\n=== {name}, {study.n_runs:,} runs: {full.total.round(3)} {full._notes}")
        for budget in (128, 256, 512):
            few = sw.Study(inputs).run(model, budget=budget, **options)
            compare(f"{name}, budget={budget}", few.analyze(), full)
        if name == "ignition":
            logs = (each.with_outputs(np.log).analyze() for each in (few, study))
            compare("its logarithm", *logs)


if __name__ == "__main__":
    main()
