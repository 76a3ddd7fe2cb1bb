"""Which cases of a `sampled` test `make test` runs."""

from collections import Counter


def telling(cases, count):
    """Return the indices of so many cases, each a mapping from parameters to values.

    Lists of values tend to begin with the plainest, which shows the least. So the chosen cases have
    as few first values as can be, share as few values as can be, and are spread over the list.
    """
    keys = [{(name, id(value)) for name, value in case.items()} for case in cases]
    uses, chosen = Counter(dict.fromkeys(keys[0], 0.5)), []
    for part in range(min(count, len(cases))):
        middle = len(cases) * (2 * part + 1) // (2 * count)
        ranked = [
            (sum(uses[key] for key in keys[at]), abs(at - middle), at)
            for at in range(len(cases))
            if at not in chosen
        ]
        chosen.append(min(ranked)[-1])
        uses.update(keys[chosen[-1]])
    return sorted(chosen)


def sample(items, wanted):
    """Return the test items to keep. `wanted` is a count, or words of the cases' names."""
    if isinstance(wanted[0], str):
        kept = [item for item in items if any(word in item.callspec.id for word in wanted)]
        return kept or sample(items, [1])
    runs = [item for item in items if not item.get_closest_marker("skip")] or items
    cases = [item.callspec.params if hasattr(item, "callspec") else {} for item in runs]
    return [runs[at] for at in telling(cases, wanted[0])]
