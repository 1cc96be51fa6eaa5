"""An alarm's chances and skill, for people."""

import math

#: With fewer crossings than this, a series says next to nothing about its level.
FEW_CROSSINGS = 5
#: A Brier skill below this is within the luck of a back-test, and of no use if real.
LEAST_SKILL = 0.02
# The very row of a crossing is hard to name: the true model of Svensson and Holst's
# process has a skill of about 0.1 two rows ahead.
_CLEAR_SKILL = 0.05


def chance_in_words(chance: float) -> str:
    """A chance to two digits, however small."""
    if 0 < chance < 1e-6:
        return "under 1 in a million"
    if 0 < chance < 1e-3:
        return f"1 in {float(f'{1 / chance:.2g}'):,.0f}"
    if 0.995 <= chance < 1:
        return "over 99%"
    return f"{float(f'{100 * chance:.2g}'):g}%"


def skill_in_words(skill: float, crossings: int, ranks_well: bool = False) -> str:
    """What a back-test's Brier skill means, given the crossings that it rests on.

    `ranks_well` says that the log score shows a skill which the Brier score may hide.
    """
    if crossings < FEW_CROSSINGS or math.isnan(skill):
        return "too few crossings to judge its skill"
    if skill < LEAST_SKILL and ranks_well:
        return "slight skill: it picks out the likelier rows, but its chances were off"
    if skill < LEAST_SKILL:
        return "no skill: its chances are no better than the usual rate of crossings"
    if skill < _CLEAR_SKILL:
        return "slight skill: its chances are somewhat better than the usual rate"
    return "clear skill: its chances are better than the usual rate of crossings"
