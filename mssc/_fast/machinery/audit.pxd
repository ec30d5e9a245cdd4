# The checked build compares what a bound claims with the exact answer. Others compile this away.

cdef extern from *:
    const bint CHECKED "MSSC_BOUNDSCHECK"


cdef inline void require(bint holds, const char* claim) noexcept nogil:
    # A kernel cannot raise, so this surfaces as an unraisable exception, which fails the test.
    if not holds:
        with gil:
            raise AssertionError(f"a bound is wrong: it claims that {claim.decode()}")
