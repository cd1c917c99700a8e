"""Models at the edge of what is allowed."""

from itertools import pairwise

from tests.support import presets


def large_model(regions=12, ages=150, history=20, projection=20, fleets=None, **changes):
    """As a document. It samples tags in its last 20 years, unless `sampling` says otherwise."""
    document = presets.model().model_dump(mode="json")
    names = [f"r{at}" for at in range(regions)]
    document["stock"] |= {
        "last_age": ages,
        "regions": [{"name": name} for name in names],
        "movement": [{"origin": a, "destination": b, "rate": 0.1} for a, b in pairwise(names)],
    }
    gear = document["fleets"][0]
    document["fleets"] = [
        gear | {"name": f"f{at}", "region": names[at % regions]} for at in range(fleets or regions)
    ]
    document["sampling"]["tags"]["first_year"] = max(history + projection - 19, 1)
    document |= {"history": {"first_year": 1, "harvest_rate": 0.03}, "scenarios": {}}
    return document | {"first_tac_year": history + 1, "projection_years": projection} | changes
