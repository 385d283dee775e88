"""The ways in which IPOPT can end, and what each means to a user."""

from enum import IntEnum


class Status(IntEnum):
    """IPOPT's own names and numbers."""

    Solve_Succeeded = 0
    Solved_To_Acceptable_Level = 1
    Infeasible_Problem_Detected = 2
    Search_Direction_Becomes_Too_Small = 3
    Diverging_Iterates = 4
    User_Requested_Stop = 5
    Feasible_Point_Found = 6
    Maximum_Iterations_Exceeded = -1
    Restoration_Failed = -2
    Error_In_Step_Computation = -3
    Maximum_CpuTime_Exceeded = -4
    Maximum_WallTime_Exceeded = -5
    Not_Enough_Degrees_Of_Freedom = -10
    Invalid_Problem_Definition = -11
    Invalid_Option = -12
    Invalid_Number_Detected = -13
    Unrecoverable_Exception = -100
    NonIpopt_Exception_Thrown = -101
    Insufficient_Memory = -102
    Internal_Error = -199


CONVERGED = Status.Solve_Succeeded, Status.Solved_To_Acceptable_Level, Status.Feasible_Point_Found
STALLED = (
    Status.Infeasible_Problem_Detected,
    Status.Search_Direction_Becomes_Too_Small,
    Status.Restoration_Failed,
    Status.Error_In_Step_Computation,
)
OUT_OF_TIME = Status.Maximum_CpuTime_Exceeded, Status.Maximum_WallTime_Exceeded

_NEARER = "Try start values nearer the answer."
_REASONS = {
    Status.Infeasible_Problem_Detected: "The equations cannot all hold within the bounds. "
    "Check the inputs and bounds that they involve.",
    Status.Search_Direction_Becomes_Too_Small: "IPOPT's steps became too small. "
    "Look for a kink or a singular point in the equations.",
    Status.Diverging_Iterates: "The unknowns grew without limit. Add bounds.",
    Status.User_Requested_Stop: "The solve was interrupted.",
    Status.Maximum_Iterations_Exceeded: f"IPOPT ran out of iterations. {_NEARER}",
    Status.Restoration_Failed: f"IPOPT could not find its way back to the equations. {_NEARER}",
    Status.Error_In_Step_Computation: "IPOPT found no direction in which to go on: the equations are singular there, "
    f"or their terms differ too widely in size. {_NEARER}",
    **dict.fromkeys(OUT_OF_TIME, "IPOPT ran out of the time that it was given."),
    Status.Not_Enough_Degrees_Of_Freedom: "There are more equations than unknowns. Remove an input or an equation.",
    Status.Invalid_Problem_Definition: "A lower bound lies above its upper bound, or a bound is not a number.",
    Status.Invalid_Option: "IPOPT cannot work with the options that it was given, such as a linear solver it lacks.",
    Status.Invalid_Number_Detected: "An equation or its derivative is not a number, as with a root or logarithm of "
    "zero or less. Give a guess or bounds that keep clear of it.",
    Status.Insufficient_Memory: "IPOPT ran out of memory. Solve fewer conditions at a time.",
}


def reason(status: Status) -> str:
    return _REASONS.get(status, f"IPOPT broke down. {_NEARER}")
