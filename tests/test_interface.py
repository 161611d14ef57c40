"""A program written against the first release keeps working. Additions are allowed."""

import json

import pytest

from fixtures.interface.describe import arguments, describe

# The first release repeated one stream where JAGS and R draw anew, which was a wrong result.
NEW_SEED_EACH_TIME = "default was 1, and is "
UNSEEDED = ("pyb3.jags.run_script: seed:", "pyb3 jags script --seed:")
UNSEEDED += ("R: pyb3_estimate: seed:", "R: pyb3_jags: seed:", "R: pyb3_loess: seed:")


def breaks(old, new):
    """What a caller who relied on the facts `old` would lose under `new`."""
    for fact, value in old.items():
        if fact == "arguments" and fact in new:
            yield from broken_arguments(value, new[fact])
        elif fact in ("bases", "choices"):
            yield from (f"lost {item}" for item in value if item not in new.get(fact, ()))
        elif fact == "required":
            yield from (f"now requires {item}" for item in new.get(fact, ()) if item not in value)
        elif fact not in ("name", "kind") and new.get(fact) != value:
            yield f"{fact} was {value}, and is {new.get(fact)}"


def broken_arguments(old, new):
    by_name = {argument["name"]: argument for argument in new}
    for position, argument in enumerate(old):
        name, kind = argument["name"], argument["kind"]
        now = by_name.pop(name, None)
        if now is None or now["kind"] not in (kind, "positional_or_keyword"):
            yield f"{name} is no longer {kind}"
        elif kind.startswith("positional") and new.index(now) != position:
            yield f"{name} moved"
        else:
            yield from (f"{name}: {fault}" for fault in breaks(argument, now))
    for name, added in by_name.items():
        if "default" not in added and not added["kind"].startswith("var_"):
            yield f"now requires {name}"


def test_every_name_argument_flag_and_key_of_the_first_release_is_kept(fixtures):
    promised = json.loads((fixtures / "interface" / "first_release.json").read_text())
    today = describe()
    faults = [
        f"{name}: {fault}"
        for name, facts in promised.items()
        for fault in (breaks(facts, today[name]) if name in today else ["gone"])
    ]
    faults = [f for f in faults if not (f.startswith(UNSEEDED) and NEW_SEED_EACH_TIME in f)]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("changed", "faults"),
    [
        (lambda a, b=1, *, c=2: 0, []),
        (lambda a=0, b=1, c=2, *, d=3: 0, []),
        (lambda a, d=0, b=1, *, c=2: 0, ["b moved"]),
        (lambda a, *, b=1, c=2: 0, ["b is no longer positional_or_keyword"]),
        (lambda a, b=1: 0, ["c is no longer keyword_only"]),
        (lambda a, b=5, *, c=2: 0, ["b: default was 1, and is 5"]),
        (lambda a, b=1, *, c: 0, ["c: default was 2, and is None"]),
        (lambda a, b=1, *, c=2, d: 0, ["now requires d"]),
    ],
)
def test_which_changes_of_a_signature_count_as_breaks(changed, faults):
    assert list(broken_arguments(arguments(lambda a, b=1, *, c=2: 0), arguments(changed))) == faults
