"""At no instant do the amounts that are held of a pool exceed its capacity."""

from collections import defaultdict
from collections.abc import Iterator

from .evidence import Evidence, Violation
from .overloads import Claim, overloads


def violations(evidence: Evidence) -> Iterator[Violation]:
    pools = evidence.problem.shop._pools
    for name, claims in _claims(evidence).items() if pools else ():
        capacity = pools[name].capacity
        for claim, rivals in overloads(claims, capacity, evidence.tolerance):
            text = f"it needs {claim.amount:g} of pool {name}, which has {capacity:g}"
            for rival in rivals:
                text += f"; job {rival.row.job} on {rival.row.machine} holds {rival.amount:g}"
                text += f" until {evidence.when(rival.end)}"
            violation = evidence.fault("pool", claim.row, claim.begin, text)
            violation.pool = name
            yield violation


def _claims(evidence: Evidence) -> dict[str, list[Claim]]:
    claims: dict[str, list[Claim]] = defaultdict(list)
    for rows in evidence.by_machine.values():
        for row in rows:
            for pool, need in evidence.needs(row).items():
                from_setup = need.during != "processing" and evidence.before(row.setup_start, row.setup_end)
                if from_setup or need.during != "setup":
                    end = row.setup_end if need.during == "setup" else row.end
                    begin = row.setup_start if from_setup else evidence.problem.incidents.first_start(row)
                    claims[pool].append(Claim(begin, end, row, need.amount))
    return claims
