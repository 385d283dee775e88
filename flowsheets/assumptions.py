"""Every assumption of the statistical model of the readings, each with its reason.

A sensor's errors are counted in its stated sigma. A coefficient's are counted in the typical size of its fault. None
of these figures is a statistic of real failures: they are an engineer's judgement, unless a source is named.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Assumptions:
    # Sound sensors. The split into a systematic and a random part is that of ASME PTC 19.1.
    #: No model follows a plant more closely, and a smaller scatter would turn the model's errors into information.
    least_scatter: float = 0.2
    #: The share of the scatter's variance that does not average away, since neighbouring rows have much in common.
    unaveraged: float = 0.1
    #: For the same reason, no period says more of the plant than so many independent rows would.
    independent_rows: int = 30
    #: Of the systematic sigma: how far an offset differs between any two periods, and how far it walks in a year.
    drift: float = 0.2
    drift_in_a_year: float = 0.3
    #: An offset's change over `load_span`, as from a transmitter that is not quite linear.
    offset_with_load: float = 0.1

    # The model's own error, placed in its coefficients. Kennedy and O'Hagan, "Bayesian calibration of computer models".
    #: The share of full load, and the kelvins of weather, over which a law's error changes by the figures below.
    load_span: float = 0.4
    weather_span: float = 15.0
    #: A coefficient that was not fitted is off by about as much as a fault would move it.
    law_level: float = 1.0
    #: Efficiencies fall by a point or two at part load, which is a third of a usual fault.
    law_with_load: float = 1 / 3
    #: A condenser's U changes by about a quarter between cold and mild water, which is a whole usual fault.
    law_with_weather: float = 1.0
    #: An error is a smooth curve: over its span, its bend is less than its slope.
    bend: float = 0.5
    #: The rows may show that the laws are better or worse than all this. The figures above count as so many checks.
    law_weight: float = 1.0
    #: An older fit has the laws' errors in its offsets and its scatter, as far as it saw them. This share is left.
    law_of_older_fit: float = 1 / 3
    #: The share by which a cost is off, since it is worked out with those same laws.
    cost_error: float = 0.1

    # Faults
    #: Of a usual fault being there, in any one period.
    fault_odds: float = 0.01
    #: The degrees of freedom of the Student prior on a size: a fault may be many times its typical size.
    tail: float = 3.0
    #: The share of changes that go the better way. Equipment wears more often than it is repaired.
    repairs: float = 0.25
    #: Against a usual fault: the odds of one that varies within the period, with the price of its unknown spread.
    unsteady_odds: float = 0.02
    #: Against a usual fault: the odds that something changes which the list of faults does not name.
    unlisted_odds: float = 0.05
    #: A change that no one coefficient mimics: by how much it moves every sensor, and its probability.
    unexplained: tuple[tuple[float, float], ...] = (0.0, 0.97), (0.35, 0.02), (0.8, 0.006), (2.0, 0.003), (6.0, 0.001)
    #: Such a change moves every coefficient too, by this share of a typical fault for each sigma.
    unexplained_wear: float = 0.1
    #: An unlisted fault may be this many times as large as what it leaves unexplained, and pass for a listed one.
    mimicry: float = 3.0

    # Bad sensors
    #: The typical shift since a baseline, and the typical bias of a sensor that was bad in it.
    shift: float = 4.0
    gross_bias: float = 10.0
    #: Of any one reading being a spike.
    spike_odds: float = 0.002
    #: A reading is wild if it is off by this many sigmas and by this many times its size. No fault of a plant does so.
    wild: tuple[float, float] = 1000.0, 3.0


ASSUME = Assumptions()
