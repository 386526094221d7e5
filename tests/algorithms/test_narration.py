from support.layers import Run, street


def test_the_log_does_not_promise_that_the_reduction_keeps_the_optimum():
    """It does not where the paper's model has a reach."""
    told = [line for line in Run(street()).log.lines if line.startswith("Reduced to")]
    assert len(told) == 1
    assert "optimum" not in told[0]
