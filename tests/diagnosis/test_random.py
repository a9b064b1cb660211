"""Random small scenarios without a schedule always get a specific message, and its advice is true."""

import re

import numpy as np
import pytest

import energyflow as ef
from tests.diagnosis.advice import advice_in, followed


def random_scenario(seed):
    rng = np.random.default_rng(seed)
    steps, pools = int(rng.integers(1, 7)), ["power", "heat"][: rng.integers(1, 3)]

    def pick(*options):
        return options[rng.integers(len(options))]

    def number(low, high):
        return round(float(rng.uniform(low, high)), pick(0, 0, 2))

    def series(low, high):
        return pick(number(low, high), [number(low, high) for _ in range(steps)])

    def some(**fields):
        return {key: value for key, value in fields.items() if rng.random() < 0.4}

    def store(kind):
        fields = some(
            initial=pick("cyclic", number(0, 4)), final_min=number(0, 4), max_charge=number(1, 3), min=number(0, 2),
            max_discharge=number(1, 3), charge_efficiency=0.9, self_discharge=0.1,
        )  # fmt: skip
        return {"type": kind, "pool": pick(*pools), "capacity": number(4, 8), **fields}

    def device():
        pool = pick(*pools)
        return pick(
            store("buffer"),
            store("battery"),
            {"type": "pipe", "output": pool, "max": series(2, 5), **some(min=number(0, 2), ramp=number(1, 2), lot=1.5)},
            {"type": "pipe", "input": pool, "max": series(0, 3)},
            {"type": "grid", "pool": pool, "buy_price": 1, "max_import": number(1, 4), **some(sell_price=0.5)},
            {"type": "pv", "output": pool, "power": series(0, 5), "curtailable": pick(True, False)},
            {"type": "converter", "flows": {each: number(1, 5) for each in pools},
             **some(min_on="3h", min_off="2h", initial=1, initial_for="1h")},
            {"type": "time_shiftable", "input": pool, "profile": [number(1, 4)] * pick(1, min(2, steps)),
             **some(earliest=f"{rng.integers(steps) // 2}h", deadline=f"{steps // 2 + 1}h")},
        )  # fmt: skip

    devices = {f"{pool}_load": {"type": "non_controllable", "input": pool, "power": series(0, 5)} for pool in pools}
    devices |= {f"d{each}": device() for each in range(rng.integers(1, 6))}
    pipes = [name for name, each in devices.items() if each["type"] == "pipe"]
    rules = some(limits=[f"total({pipes[0]}) <= {number(0, 6)}"]) if pipes else {}
    rules |= {pick("exclusive", "ordered"): [pipes[:2]]} if len(pipes) > 1 else {}
    return {"time": {"steps": steps, "step": pick("1h", "1h", "2h")}, "pools": pools, "devices": devices, **rules}


def check(seed):
    """The message, or None where there is a schedule."""
    document = random_scenario(seed)
    try:
        ef.Scenario(**document).solve()
    except ef.InfeasibleError as error:
        message = str(error)
    else:
        return None
    assert re.match(r"No schedule: (the pool '\w+' (is short by|has a surplus of)|these cannot all hold)", message)
    assert any(re.search(rf"^  \S+:\d+: {name}\b", message, re.MULTILINE) for name in document["devices"]), message
    for changes in advice_in(message):
        followed(document, changes).solve()
    return message


@pytest.mark.parametrize("first", range(0, 45, 15))
def test_random_scenarios(first):
    messages = [message for seed in range(first, first + 15) if (message := check(seed))]
    assert len(messages) >= 5
    assert all(map(advice_in, messages))
