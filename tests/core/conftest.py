import pytest


@pytest.fixture
def site(load):
    """Loads a scenario with one pool, `power`, and an unlimited supply, `buy`, beside the devices given."""

    def site(time, *devices, cost=1, more=""):
        listed = "".join(f"  {device}\n" for device in (f"buy: {{type: pipe, output: power, cost: {cost}}}", *devices))
        return load(f"time: {{{time}}}\npools: [power]\ndevices:\n{listed}{more}")

    return site


@pytest.fixture
def drawn(site):
    """What a value comes to in each step, as the power of a demand."""

    def drawn(value, time="steps: 1", more=""):
        result = site(time, f"house: {{type: non_controllable, input: power, power: {value}}}", more=more).solve()
        return pytest.approx(result.states["buy"].tolist())

    return drawn
