import pytest

import energyflow as ef


@pytest.fixture
def site(write):
    """Loads a scenario of these device lines. The first of them is line 5."""

    def site(*devices, time="steps: 2", pools="[power]", more=""):
        lines = "".join(f"  {' '.join(device.split())}\n" for device in devices)
        return ef.load(write(f"time: {{{time}}}\npools: {pools}\n#\ndevices:\n{lines}{more}\n"))

    return site


@pytest.fixture
def refusal(site):
    """The message for one device, x, on the pools a, b and c."""

    def refusal(fields, **options):
        with pytest.raises(ef.ScenarioError) as caught:
            site(f"x: {{{fields}}}", pools="[a, b, c]", **options).check()
        return str(caught.value)

    return refusal
