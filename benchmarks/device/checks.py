"""All the checks, by name. Each gives a dictionary with "passed" and what it "found"."""

from . import families, hazards


def names():
    return [*families.families(scale=0), *hazards.HAZARDS]


def check(name, scale):
    return (hazards if name in hazards.HAZARDS else families).check(name, scale)
