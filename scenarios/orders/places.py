"""Reads the stages, machines and pools that the rows of an order table name."""

import re
from collections.abc import Sequence

from ...model import InputError, Shop
from ..options import shown
from ..tables.column import Column, says_nothing
from ..tables.names import BOTH, Names, means_any
from ..tables.sheets import Cell, cell_text
from ..tables.table import Table

Places = Sequence[Sequence[str]]  # of each row


def named_places(table: Table, shop: Shop, kind: str, wanted: Sequence[bool] | None = None) -> Places:
    """What the columns of this kind list together, in the rows that are `wanted`."""
    places: Places = [()] * len(table)
    for column in table.all(kind):
        listed = _listed(table, shop, column, wanted)
        places = [
            (*own, *more) if own and more else own or more or () for own, more in zip(places, listed, strict=True)
        ]
    return places


def places_of_steps(table: Table, shop: Shop, has_work: Sequence[bool]) -> Places:
    """Where the operation of each row of a long table can run: its machines if it names any, else its stages."""
    stages = named_places(table, shop, "stage", has_work)
    machines = named_places(table, shop, "machine", has_work)
    places = []
    for index, (own_stages, own_machines) in enumerate(zip(stages, machines, strict=True)):
        own = own_machines or own_stages
        if own_stages and own_machines and (stray := _stray(shop, own_stages, own_machines)):
            table.fault(index, table["machine"], f"{shown(stray)} does not belong to stage {shown(own_stages[0])}")
        elif has_work[index] and not own and index not in table.faulty:
            if len(shop.stages) == 1:
                own = (shop.stages[0].name,)
            else:
                advice = "fill in one of them, or give a wait outside the shop as the lag of a step with the time 0"
                table.fault(index, None, f"the stage and the machine are empty; {advice}")
        places.append(own)
    return places


def stages_of(shop: Shop, places: Sequence[str]) -> set[str]:
    return {shop.stage_of(shop._named[place][0].name).name for place in places if place in shop._named}


def _listed(table: Table, shop: Shop, column: Column, wanted: Sequence[bool] | None) -> list[tuple[str, ...] | None]:
    names = Names([*shop._named, *shop._pools])

    def read(cell: Cell, is_wanted: bool = True) -> tuple[str, ...] | None:
        text = cell_text(cell)
        if not is_wanted or (not names.find(text) and means_any(text)):
            return None
        found = names.split(text)
        for name in found:
            if not names.find(name):
                if table.doubts.wants_hints:
                    shop.machines_named(name[:100])
                raise InputError(f"unknown stage or machine {shown(name)}")
        is_joined = re.search(BOTH, text) and not any(re.search(BOTH, name) for name in found)
        if is_joined and sum(name in shop._named for name in found) > 1:
            raise InputError(f"{shown(text)} needs two machines at once; make one a pool, or list a choice with commas")
        return tuple(found)

    return table.convert(column, read, lambda cell: says_nothing(cell) and not names.find(cell_text(cell)), wanted)


def _stray(shop: Shop, stages: Sequence[str], machines: Sequence[str]) -> str | None:
    allowed = {machine.name for stage in stages for machine in shop._named.get(stage, ())}
    return next((name for name in machines if name in shop._named and shop._named[name][0].name not in allowed), None)
