"""Coal flow estimation after Magni, Paderno and Pretolani, on a simulated plant."""


def run() -> list[dict]:
    from benchmarks.coal_flow import study

    return study.run()
