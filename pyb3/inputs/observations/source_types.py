"""From a series' source and method to the source types of Alkema and New (2014, Table 1)."""

from pyb3.formats.words import by_spelling

VR = "VR"
DHS_DIRECT = "DHS Direct"
OTHER_DHS_DIRECT = "Other DHS Direct"
MICS_INDIRECT = "MICS Indirect"
CENSUS_INDIRECT = "Census Indirect"
OTHERS_DIRECT = "Others Direct"
OTHERS_INDIRECT = "Others Indirect"
HOUSEHOLD_DEATHS = "Others Household Deaths"
LIFE_TABLE = "Others Life Table"

NORMAL_ERROR_TYPES = (DHS_DIRECT, OTHER_DHS_DIRECT)
INDIRECT_TYPES = (MICS_INDIRECT, CENSUS_INDIRECT, OTHERS_INDIRECT)
SINGLE_OBSERVATION_TYPES = (HOUSEHOLD_DEATHS, LIFE_TABLE)
REPEATED_TYPES = (*NORMAL_ERROR_TYPES, OTHERS_DIRECT, *INDIRECT_TYPES)
SPLIT_BY_SE_TYPES = (*NORMAL_ERROR_TYPES, MICS_INDIRECT)

REGISTRATION = "vital registration"
INDIRECT_BY_FIRST_BIRTH = "indirect tsfb"

_SOURCE_SPELLINGS = {
    "VR": ("Vital registration", "Vital records", "Civil registration", "CRVS"),
    "SVR": ("SRS", "Sample vital registration", "Sample registration"),
    "DHS": ("Standard DHS",),
    "Other DHS": ("Interim DHS", "Special DHS", "National DHS", "NDHS", "AIS", "MIS", "WFS"),
    "MICS": (),
    "Census": ("CEN",),
    "Others": ("Other", "OTH", "RHS", "PAP", "NMICS", "Panel", "LSMS", "Survey"),
}
_METHOD_SPELLINGS = {
    REGISTRATION: ("VR", "SVR", "Vital records", "Registration", "Sample vital registration"),
    "direct": (
        *("D", "FBH", "Full birth history", "Full birth histories", "Sibling histories"),
        *("Direct (Various periods)", *(f"Direct ({years} year)" for years in range(1, 11))),
    ),
    "indirect": ("ID", "SBH", "Summary birth history", "Summary birth histories"),
    INDIRECT_BY_FIRST_BIRTH: ("TSFB", "Time since first birth"),
    "household deaths": ("HD", "HH"),
    "life table": ("LT", "Life tables"),
}
SOURCES = by_spelling(_SOURCE_SPELLINGS)
METHODS = by_spelling(_METHOD_SPELLINGS)


def source_type(source: str, method: str) -> str:
    """The source type, with the merges that UN IGME has applied since May 2014."""
    if method == "life table":
        return LIFE_TABLE
    if method == "household deaths":
        return HOUSEHOLD_DEATHS
    if source in ("VR", "SVR"):
        return VR
    if method.startswith("indirect"):
        if source == "MICS" and method == INDIRECT_BY_FIRST_BIRTH:
            return MICS_INDIRECT
        return CENSUS_INDIRECT if source == "Census" else OTHERS_INDIRECT
    return {"DHS": DHS_DIRECT, "Other DHS": OTHER_DHS_DIRECT}.get(source, OTHERS_DIRECT)
