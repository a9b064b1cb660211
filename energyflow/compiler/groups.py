"""Turns `exclusive` and `ordered` groups into rules."""

from __future__ import annotations

from energyflow.compiler.linear import add_up, as_linear
from energyflow.compiler.program import Owner, Program
from energyflow.compiler.rules import Exclusive, Member, Ordered, Wasting
from energyflow.graph.model import Group
from energyflow.graph.nodes import Buffer, Converter, Pipe


def add_groups(program: Program) -> None:
    graph, seen = program.graph, set[tuple[str, tuple[str, ...]]]()
    for kind, groups, add in (("exclusive", graph.exclusive, _exclusive), ("ordered", graph.ordered, _ordered)):
        for group in groups:
            if (kind, group.members) not in seen:
                seen.add((kind, group.members))
                add(program, Owner("rule", f"{kind}({', '.join(group.members)})"), group)


def _member(program: Program, name: str) -> Member:
    device = program.graph.devices[name]
    assert isinstance(device, Pipe | Converter)
    binary = isinstance(device, Converter) and device.on_off
    return Member(name, program.states[name], device.min, device.max, (name, "x"), device.at("max"), binary)


def _exclusive(program: Program, owner: Owner, group: Group) -> None:
    members = [_member(program, name) for name in group.members]
    names = ", ".join(group.members[:-1]) + f" and {group.members[-1]}"
    says = f"at most one of {names} is active in a step"
    on_off = [member.state for member in members if member.binary]
    if len(on_off) > 1:
        program.require(
            owner,
            "one_on",
            add_up(on_off) <= 1.0,
            origin=group.origin,
            says=says,
            formula=f"sum(x[i, t], i, 1, {len(on_off)}) <= 1",
        )
    if len(on_off) < len(members):
        for pair in (members, members[::-1]) if len(members) == 2 and not on_off else ():
            if wasting := _round_one_buffer(program, pair[0].name, pair[1].name):
                program.rules.append(Exclusive(program, owner, group.origin, says, pair, wasting))
                return
        program.rules.append(Exclusive(program, owner, group.origin, says, members))


def _round_one_buffer(program: Program, filler: str, emptier: str) -> Wasting | None:
    """Finds the pattern of Fink et al., 4.2: two pipes that are alone on a pool with a lossless buffer."""
    graph = program.graph
    first, second = graph.devices[filler], graph.devices[emptier]
    if not isinstance(first, Pipe) or not isinstance(second, Pipe) or min(first.min.min(), second.min.min()) < 0:
        return None
    for pool in first.flows:
        if pool in second.flows and graph.network.degree[graph.node(pool)] == 3:
            (buffer,) = (device for device in graph.touching(pool) if device not in (first, second))
            stores = isinstance(buffer, Buffer) and buffer.pool == pool and not buffer.lossy
            if isinstance(buffer, Buffer) and stores and first.flows[pool].min() > 0 > second.flows[pool].max():
                return Wasting(buffer, first.flows[pool] * program.hours, -second.flows[pool] * program.hours)
    return None


def _ordered(program: Program, owner: Owner, group: Group) -> None:
    pipes = [program.graph.get(name, Pipe) for name in group.members]
    says = f"{group.members[0]} to {group.members[-1]} fill in order"
    full = [as_linear(program.value(pipe, "max", pipe.max)).repeated(len(program.steps)) for pipe in pipes]
    program.rules.append(
        Ordered(program, owner, group.origin, says, [_member(program, name) for name in group.members], full)
    )
