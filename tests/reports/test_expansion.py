import numpy as np
import pytest

from steamfit.reports import expansion, style
from steamfit.reports.expansion import Expansion

# Compartments 2 to 8, recomputed on IAPWS-IF97 from the readings in Kler's Table 1.
MEASURED = [
    [1.018, 0.751, 0.638, 1.088, 0.872, 0.696, 0.583],
    [1.027, 0.763, 0.581, 1.209, 0.931, 0.421, 0.623],
    [0.908, 0.748, 0.875, 0.912, 0.961, 0.649, 0.512],
]


def test_measured_efficiencies_of_kharanor(kharanor):
    lines = [expansion.measured(kharanor.plant, estimate) for estimate in kharanor.estimates]
    found = [[line[f"C{k}"].efficiency for k in range(2, 9)] for line in lines]
    assert np.array(found) == pytest.approx(np.array(MEASURED), abs=0.002)
    impossible = [[name for name, part in line.items() if part.impossible] for line in lines]
    assert impossible == [["C2", "C5"], ["C2", "C5"], []]
    assert not any(line["C9"].known for line in lines), "it ends wet"


def test_the_chart_marks_just_those(kharanor):
    figure = expansion.chart(kharanor.plant, list(zip(kharanor.labels, kharanor.estimates, strict=True)))
    red = [[text.get_text() for text in axes.texts if text.get_color() == style.RED] for axes in figure.axes]
    assert red == [["C2", "C5"], ["C2", "C5"], [], ["1.02", "1.09"], ["1.03", "1.21"], []]


def test_calculated_efficiencies_are_the_coefficients(kharanor):
    plant = kharanor.plant
    for name, part in expansion.calculated(plant, kharanor.estimates[0]).items():
        assert part.efficiency == pytest.approx(plant.value(f"{name}.efficiency", plant.start), abs=1e-5)


@pytest.mark.parametrize(
    ("outlet", "impossible"),
    [((30e5, 3150e3), False), ((30e5, 2900e3), True), ((30e5, 3450e3), True), ((110e5, 3300e3), True)],
)
def test_steam_cannot_lose_entropy_or_gain_enthalpy_or_pressure(outlet, impossible):
    assert Expansion((100e5, 3400e3), outlet).impossible is impossible
