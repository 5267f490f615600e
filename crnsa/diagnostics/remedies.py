"""What a diagnostic can advise."""

from enum import Enum


class Remedy(Enum):
    MORE_STEPS = "Run more steps."  # runner/checks/obstacles.py replaces it where it cannot work
    MEET_THE_BEHAVIOUR = "Run that many (`--steps`), or narrow the ranges to leave it out."
    MORE_TIME = "Allow more time; `crnsa check` says how much."
    EXACT_SIMULATOR = "Use `simulator: rtc`, which is exact."
    LOWER_TOLERANCE = "Lower `tolerance`."
    SCHEME_WITHOUT_A_FIT = "Use `--scheme SVar` (SQ for higher moments), which needs no fit."
    EASIER_RATIO = "Narrow the ranges, or ask SVar for the mean and the variance."
    READ_THE_INDICES = "The parameters have too little effect to share out: read the indices."
    AVOID_ZERO = "Narrow the ranges, choose another time, or ask for the `variance`."
    RESCALE = "Rescale it in a `formula`."
    WAIT_FOR_THE_EVENT = (
        "Ask for a later `time`, or use `statistic: ever` for the chance that it comes."
    )
    WAIT_FOR_CYCLES = (
        "Ask for a later `time`, check the levels in `crnsa plot`, or use `statistic: cycles`."
    )
    WAIT_FOR_THE_PEAK = "Ask for a later `time` if the peak is still to come, or use rtc."
    WAIT_FOR_THE_EXTREME = "Ask for a later `time`; if it grows without end, for its level then."
    TIME_A_LEVEL = (
        "Ask for a later `time` if it is about to turn, or else for the `first_time` at a level."
    )
    LEVELS_WITHIN_THE_SWING = (
        "Without `between`, each trajectory sets its own levels. If those miss cycles too, use a "
        "later `from`, or set `between` where every cycle passes; `crnsa plot` shows some."
    )
    LEVELS_FURTHER_APART = "Set the levels of `between` further apart, within every cycle's swing."
    LOOK_FOR_A_RHYTHM = (
        "If `crnsa plot` shows that it does oscillate, set `between` wider than the noise and "
        "within every swing. If not, ask for an `average` or a `first_time`."
    )
    LET_IT_SETTLE = (
        "If it settles into smaller cycles, use a later `from`, and no `between`. If it "
        "comes to rest, keep to ranges in which it oscillates, or ask for its `amplitude`."
    )
    MEND_THE_LAW = "Mend it, or use rtc, which cuts such a law off."
    DRAW_THE_ROWS = "`scheme: SVar` draws the rows themselves, as one group."
    CHECK = "`crnsa check` says whether it agrees with exact simulation."

    @classmethod
    def for_poor_fit(cls, is_series: bool) -> "Remedy":
        """Only the polynomial gives a ratio that `is_series`, so no other scheme can help."""
        return cls.EASIER_RATIO if is_series else cls.SCHEME_WITHOUT_A_FIT
