"""Linear programs and branch and bound from HiGHS, for the samplers that build on them."""
